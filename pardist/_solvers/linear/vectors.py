"""Where GMRES keeps its vectors. Each cycle starts from a residual in double precision, so they
need few digits."""

import math

import numpy as np
from numpy.typing import DTypeLike

from pardist._compiler.arrays import aligned, borrowed
from pardist._compiler.loader import Kernel
from pardist._errors import RunError
from pardist._parallel.team import Team

_BEST_IN_SINGLE, _BEST_IN_DOUBLE = 2e-4, 1e-10  # the reductions that such vectors are good for
_IN_CACHE = 1 << 15  # values
_WORTH_A_KERNEL = 1 << 18  # values, which repay a call and still stay in the second cache
_FAR_FROM_ONE = 10  # binary digits, from which the length of the vector in hand is reset


def finite_norm(team: Team, vector: np.ndarray) -> float:
    """Return the length of a vector that the ranks share, and refuse one that is not finite."""
    length = team.norm(vector)
    if not math.isfinite(length):
        message = "the solution is not finite; check the size of sources and wall values"
        raise team.shared(RunError(message))
    return length


class PlainBasis:
    """Krylov vectors in single or double precision.

    Attributes:
        calls: Those that fill it.
        best_reduction: Of a cycle; beyond it, round-off spoils the vectors' orthogonality.
    """

    def __init__(
        self, team: Team, shape: tuple[int, ...], calls: int, precision: DTypeLike
    ) -> None:
        self._team = team
        self._shape = shape
        self.calls = calls
        self._vectors = np.empty((calls + 1, math.prod(shape)), precision)
        self.best_reduction = _BEST_IN_SINGLE if precision == np.float32 else _BEST_IN_DOUBLE

    def vector(self, n: int) -> np.ndarray:
        """Return vector n, which must be the last one."""
        return self._vectors[n].reshape(self._shape)

    def extend(self, n: int, new: np.ndarray) -> np.ndarray:
        """Make it vector n, of unit length and normal to those before; return its coordinates."""
        earlier, vector = self._vectors[:n], self._vectors[n]
        coordinates = np.zeros(n + 1)
        size = 1.0 if n else self._team.norm(new)  # the first may be beyond single precision
        np.multiply(new.ravel(), 1 / size, out=vector, casting="same_kind")
        gram_schmidt_passes = 1 if vector.dtype == np.float32 else 2
        for _ in range(gram_schmidt_passes if n else 0):
            overlaps = self._team.sum(earlier @ vector)
            coordinates[:n] += overlaps
            for some in _pieces(len(vector)):
                vector[some] -= overlaps @ earlier[:, some]
        coordinates[n] = self._team.norm(vector)
        if coordinates[n] > 1e-30:
            vector *= vector.dtype.type(1 / coordinates[n])
        return size * coordinates

    def combination(self, amounts: np.ndarray) -> np.ndarray:
        """Return a sum of all the vectors of a full basis, in place of the first."""
        total = self._vectors[0]
        for some in _pieces(len(total)):
            total[some] = amounts @ self._vectors[:, some]
        return total

    def add_to(self, solution: np.ndarray, amounts: np.ndarray) -> None:
        size = np.abs(amounts).max(initial=0) or np.float64(1)
        flat = solution.reshape(-1)
        shares = (amounts / size).astype(self._vectors.dtype)
        for some in _pieces(len(flat)):
            flat[some] += size * (shares @ self._vectors[: len(amounts), some])


class PackedBasis:
    """Krylov vectors in 16 bits, with a scale for each cell. The one in hand is `work`.

    Attributes:
        unit: The kelvin that one stands for in the first vector.
    """

    best_reduction = _BEST_IN_SINGLE

    def __init__(self, team: Team, work: np.ndarray, dimensions: int, calls: int) -> None:
        self.calls = calls
        self.unit = 1.0
        self._team = team
        self._work = work
        self._length = 1.0  # of that
        self._axes = (0,) * dimensions
        self._packed = aligned(calls * len(work), work.shape[1], dtype=np.int16)
        self._scales = np.zeros((calls, len(work)), np.float32)
        self._overlap = Kernel("pardist._kernels.packed_vectors", "overlap")
        self._combine = Kernel("pardist._kernels.packed_vectors", "combine")

    def scratch(self, shape: tuple[int, ...]) -> np.ndarray:
        """Lend zeros in double precision, which last until the next cycle."""
        memory = borrowed(self._packed, shape, float)
        memory[:] = 0
        return memory

    def vector(self, n: int) -> np.ndarray:
        """Return the vector in hand. To spare a pass, `extend` makes up for its length."""
        return self._work

    def extend(self, n: int, new: np.ndarray) -> np.ndarray:
        overlaps = np.zeros(n)
        before = self._length if n else 1.0
        if n:
            self._overlap(new, self._packed, self._scales, overlaps, self._axes)
            overlaps = self._team.sum(overlaps)
        square = self._add(self._work, 0, -overlaps, self._scales)
        self._length = length = math.sqrt(self._team.sum(square))
        self._scales[n : n + 1] /= length or 1.0
        # Each call scales the length again, which would soon leave the range of single precision.
        _, exponent = math.frexp(length)
        if abs(exponent) > _FAR_FROM_ONE:
            np.ldexp(self._work, -exponent, out=self._work)
            self._length = math.ldexp(length, -exponent)
        return np.append(overlaps, length) / before

    def combination(self, amounts: np.ndarray) -> np.ndarray:
        """Return a sum of all the vectors of a full basis, the last of which is in hand."""
        self._work *= np.float32(amounts[-1] / self._length)
        self._add(self._work, 0, amounts[:-1], self._scales)
        return self._work

    def add_to(self, solution: np.ndarray, amounts: np.ndarray) -> None:
        """Add amounts of the packed vectors to a solution, and keep the vector in hand."""
        cells, width = self._work.shape
        piece = aligned(max(1, min(cells, _WORTH_A_KERNEL // width)), width, dtype=np.float32)
        for first in range(0, cells, len(piece)):
            update = piece[: cells - first]
            update[:] = 0
            self._add(update, first, amounts, self._scales[: len(amounts)])
            flat, change = solution[first : first + len(update)].reshape(-1), update.reshape(-1)
            for some in _pieces(len(flat)):
                flat[some] += np.float64(self.unit) * change[some]

    def _add(self, rows: np.ndarray, first: int, amounts: np.ndarray, scales: np.ndarray) -> float:
        """Add amounts of the packed vectors to the rows from a cell on; return the rows' square."""
        square = np.zeros(1)
        shares = amounts.astype(np.float32)
        self._combine(rows, first, self._packed, scales, shares, square, self._axes)
        return float(square[0])


def _pieces(size: int) -> list[slice]:
    """Split a length into pieces whose temporaries stay in cache."""
    return [slice(start, start + _IN_CACHE) for start in range(0, size, _IN_CACHE)]
