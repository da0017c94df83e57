"""Between rows and the moments of the preconditioner's nodes. See tables.Projection."""

import numpy as np

from pardist._compiler.lanes import Row, lanes, over_lanes, over_octants, rolled, signed
from pardist._compiler.pointers import entries, local, prefetch, row
from pardist._compiler.processor import WIDTH
from pardist._compiler.translation import inline
from pardist._kernels.tables import Projection


@inline
def parity(m: int) -> int:
    """Return the bit of the axis along which a group's moment m is odd: none for the first."""
    return (1 << m) >> 1


@inline
def project(values: Row, bundles: int, cell: int, onto: Projection, axes: tuple[int, ...]) -> None:
    """Add a cell's moments to those of its node."""
    tests = entries(onto.tests, onto.media[cell])
    in_group = 1 + len(axes)
    sums = local(lanes(0, values))
    for group in range(onto.tests.shape[1]):
        for m in range(in_group):
            sums[m] = lanes(0, values)
        for k in range(bundles):
            first = (group * onto.tests.shape[2] + k) * in_group
            for m in range(in_group):
                sums[m] += tests[first + m] * over_octants(values[k], parity(m))
        for m in range(in_group):
            moment = onto.weights[cell] * over_lanes(sums[m])
            onto.sums[onto.nodes[cell], group * in_group + m] += moment


@inline
def project_rows(rows: np.ndarray, onto: Projection, axes: tuple[int, ...]) -> None:
    for cell in range(len(onto.nodes)):
        project(row(rows, cell, axes), onto.tests.shape[2], cell, onto, axes)


@inline
def add_functions(
    rows: np.ndarray,
    cells: np.ndarray,
    amounts: np.ndarray,
    functions: np.ndarray,
    onto: Projection,
    axes: tuple[int, ...],
) -> None:
    """Add to some cells their nodes' amounts of functions, which are laid out as the tests are."""
    in_group = 1 + len(axes)
    bundles = functions.shape[2]
    amount = local(lanes(0, rows))
    for n in range(len(cells)):
        cell = cells[n]
        values = row(rows, cell, axes)
        shapes = entries(functions, onto.media[cell])
        for group in range(functions.shape[1]):
            for m in range(in_group):
                amount[m] = lanes(amounts[onto.nodes[cell], group * in_group + m], rows)
            for k in range(bundles):
                value = values[k]
                first = (group * bundles + k) * in_group
                for m in range(in_group):
                    value += signed(shapes[first + m], amount[m], parity(m), axes)
                values[k] = value


@inline
def restrict(
    rows: np.ndarray,
    few: np.ndarray,
    media: np.ndarray,
    starts: np.ndarray,
    shares: np.ndarray,
    axes: tuple[int, ...],
) -> None:
    """Carry each cell's row over to few directions: Bundles `starts[medium, n]` on make Bundle n.

    By (medium, Bundle, turn), `shares` has what each lane gives to the one turn + 1 below it.
    """
    nothing = signed(lanes(0, rows), 1, 0, axes)
    for cell in range(len(media)):
        medium = media[cell]
        values, target = row(rows, cell, axes), row(few, cell, axes)
        coming = row(rows, min(cell + 1, len(media) - 1), axes)
        of_medium = entries(shares, medium)
        for n in range(starts.shape[1] - 1):
            total = nothing
            for turn in range(WIDTH):
                total = rolled(total)
                for k in range(starts[medium, n], starts[medium, n + 1]):
                    total += of_medium[k * WIDTH + turn] * values[k]
                    prefetch(coming, k)
            target[n] = total
