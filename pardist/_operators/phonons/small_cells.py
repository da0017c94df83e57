"""What keeps small cut cells stable in time, so that they need no shorter step.

In marching a small cell would overshoot, so in the time derivative it counts with a larger volume.
Its pace is its true volume over that one. The cells around it give up as much, as far as their own
stability allows, so the heat capacity stays right.

In implicit steps and harmonic runs, each open face adds -h df/dt to what flies through it. Between
two like faces that cancels. A sliver is left with it, over its own small volume, and for half of
the directions it then outweighs df/dt itself. Those would grow, at a rate of at least
1 / h + 1 / tau. So a sliver's faces go without it, unless the steps are long enough to damp them.

Steady states feel neither.
"""

import numpy as np

from pardist._grid.open_fractions import OpenFractions

_SLIVER = 0.5  # h is up to 0.4 of a cell's crossing, and must stay below a part's own
_DAMPED = 0.2  # the shift over a rate of growth: the implicit steps damp up to 0.29
_RADIUS = 3  # cells, within which volume is borrowed
LAYERS = 2 * _RADIUS + 1  # around a block, on which the paces of its cells depend
_MOST_GIVEN = 0.08  # of a whole cell's volume: more would distort the transients near a wall
_LEVELS = 32  # paces to an octave: each has a table of its own
_NEED = 0.7  # a thin layer of cells bears a longer step than a whole grid. Half is still stable.
_USED_SLACK = 0.75  # of what stability allows, as the analysis does not see walls


def are_slivers(parts: OpenFractions) -> np.ndarray:
    """Tell which parts are small beside what their open faces leave unmatched."""
    unmatched = np.abs(np.diff(parts.faces)).sum(axis=(1, 2))
    return parts.volume < _SLIVER * unmatched


def could_grow(half_steps: np.ndarray, rates: np.ndarray | float, shift: float) -> np.ndarray:
    """Tell whether steps of a shift are short enough to follow a sliver's growing mode."""
    return shift > _DAMPED * (1 / half_steps + rates)


def needs(sections: np.ndarray, crossings: np.ndarray, shortest: np.ndarray) -> np.ndarray:
    """Return the share of volume at which a cell empties as fast as the narrowest whole one.

    `sections` has by (cell, axis) the share of a face through which flight along that axis leaves.
    """
    return _NEED * (sections / crossings).sum(axis=1) / (1 / shortest).sum()


def paces(slack: float, volumes: np.ndarray, needs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return one medium's paces in a box. By the share `slack`, a whole cell could be smaller."""
    from scipy import ndimage

    def around(values: np.ndarray) -> np.ndarray:
        for axis in range(values.ndim):
            values = ndimage.correlate1d(values, np.ones(2 * _RADIUS + 1), axis, mode="constant")
        return values

    given = np.clip(_USED_SLACK * slack, 0, _MOST_GIVEN)
    least = np.maximum(needs * (1 - given), volumes * (1 - 2 * _MOST_GIVEN))
    spare = (volumes - least) * sizes
    wanted = np.maximum(-spare, 0)
    room = np.maximum(spare, 0)
    asked_share = around(wanted / np.maximum(around(room), 1e-300))  # of each cell's room
    held = volumes * sizes + wanted - room * np.minimum(asked_share, 1)
    exact = np.divide(volumes * sizes, held, out=np.ones_like(held), where=volumes > 0)
    return 2 ** (np.round(np.log2(exact) * _LEVELS) / _LEVELS)
