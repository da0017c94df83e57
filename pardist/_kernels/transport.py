"""The sweep from upwind of _solvers/preconditioner/transport.py."""

import numpy as np

from pardist._kernels.compiler import inline
from pardist._kernels.lanes import ahead, fours, greater, lanes, local

SLOPE = 1 / 3  # s: between first order (0) and second (1/2), where iterations are fewest


@inline
def transport_pass(
    r: np.ndarray,
    z: np.ndarray,
    inflow: np.ndarray,
    order: np.ndarray,
    upwind: np.ndarray,
    first: int,
    last: int,
    table: np.ndarray,
    classes: np.ndarray,
    per_width: np.ndarray,
    floor: float,
    axes: tuple[int, ...],
) -> None:
    """On Stars first to last, for each (cell, octant) in `order`. `r` may be `z`.

    `upwind` has two rows, of which ~n is row n of `inflow`, and bits for those seen in a mirror.
    Per cell, `classes` has the start of each axis's lines in
    `table` and then the number of Stars. A line is the loss, and the speed along each axis.
    `floor` keeps what dies away from becoming subnormal, and so slow.
    """
    nothing = lanes(0, fours(z, 0))
    before, reach = local(fours(z, 0)), local(nothing)
    for turn in range(len(order)):
        cell, octant = order[turn, 0], order[turn, 1]
        for axis in range(len(axes)):
            for n in range(2):  # of the face by which it enters, and of that by which it leaves
                reach[2 * axis + n] = nothing + per_width[cell, axis, n ^ octant >> axis & 1]
            for n in range(2):
                at = upwind[cell, axis, octant >> axis & 1, n]
                source = fours(z, at) if at >= 0 else fours(inflow, ~at)
                is_image = upwind[cell, axis, octant >> axis & 1, 2] >> n & 1
                before[2 * axis + n] = ahead(source, ((octant ^ 1 << axis) - octant) * is_image)
        given, own = fours(r, cell), fours(z, cell)
        for k in range(first, min(last, classes[cell, len(axes)])):
            i = (k << len(axes)) + octant
            value, entering, leaving = given[i] + floor, nothing, nothing
            for axis in range(len(axes)):
                speed = fours(table, classes[cell, axis] + k)[1 + axis]
                value += (
                    speed
                    * reach[2 * axis]
                    * ((1 + 2 * SLOPE) * before[2 * axis][i] - SLOPE * before[2 * axis + 1][i])
                )
                entering += speed * reach[2 * axis]
                leaving += speed * reach[2 * axis + 1]
            # A cut cell's wall makes up the difference.
            loss = fours(table, classes[cell, 0] + k)[0]
            own[i] = value / (loss + (1 + SLOPE) * greater(entering, leaving))
