"""Numbers in the units that suit their size."""

import math
from collections.abc import Sequence

_PREFIXES = dict(zip(range(-15, 15, 3), [*"fpnµm", "", *"kMGT"], strict=True))


def prefix(size: float) -> tuple[float, str]:
    """Return a factor and its SI prefix. Numbers near one, as in a case without units, get none."""
    if not 0 < size < math.inf or 1e-3 <= size < 1e4:
        return 1.0, ""
    exponent = min(max(3 * math.floor(math.log10(size) / 3 + 1e-9), -15), 12)
    return 10.0**exponent, _PREFIXES[exponent]


def with_unit(value: float, unit: str, digits: int = 4) -> str:
    factor, name = prefix(abs(value))
    return f"{value / factor:.{digits}g} {name}{unit}"


def told_apart(values: Sequence[float], unit: str) -> list[str]:
    """Write values with as many digits as it takes for those that differ to look different."""
    for digits in range(4, 18):
        texts = [with_unit(value, unit, digits) for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts


def duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.2f} s" if seconds < 10 else f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def per_unused_axes(unit: str, dimensions: int) -> str:
    """Return the unit of a total, which is per unit of the axes that the grid lacks."""
    return unit + ("/m^2", "/m", "")[dimensions - 1]


def resistance_unit(dimensions: int) -> str:
    """Return the unit of a rise over such a total of power."""
    return ("m^2*K/W", "m*K/W", "K/W")[dimensions - 1]
