"""The drives of a cyclic run over their period: their mean, and whether they can repeat."""

import numpy as np

from pardist._case.schema import origin_of, refusal
from pardist._errors import InputError
from pardist._operators.body import Body, Drive
from pardist._operators.drive import Driver
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.steady_conditions import Gains, cooled, require_settling

_PARTS = 61  # of a period, in which a drive is looked at; a prime, so that few waves cancel in each
_BALANCED = 1e-3  # of the gross power: the means of drives are no more exact
_ALIKE = 0.01  # of a drive's swing


def mean_drive(parts: ConnectedParts, driver: Driver) -> Drive:
    """Return the mean over the period, with no net power into floating parts. All ranks call it."""
    whole_period = np.array([[0], [parts.body.geometry.kind.duration]])
    with parts.body.subdomain.everyone.together():
        drive = driver.drive(next(driver.over(whole_period, counts=False)))
    return cooled(parts, drive, Gains.of(parts, drive).net)


def require_cycle(parts: ConnectedParts, driver: Driver) -> None:
    """Refuse a case that has no periodic state, or only a steady one. All ranks call it."""
    geometry, everyone = parts.body.geometry, parts.body.subdomain.everyone
    if not driver.varies:
        message = "nothing depends on t; let a source or a wall do so, or use 'mode: steady'"
        raise everyone.shared(refusal(geometry.case, ("run", "mode"), message))
    net, gross = np.zeros((2, parts.count))
    if parts.is_floating.any():
        spans = driver.over(_parts_of(0, geometry.kind.duration), counts=False)
        for _ in range(_PARTS):
            with everyone.together():
                drive = driver.drive(next(spans))
            gains = Gains.of(parts, drive)
            net += gains.net / _PARTS
            gross += gains.gross / _PARTS
    require_settling(parts, net, _BALANCED * gross, "periodic state")


def on_repeating(driver: Driver, body: Body) -> list[str]:
    """Warn of drives that go on changing after the period, but not as in it. All ranks call it."""
    case, period = body.geometry.case, body.geometry.kind.duration
    try:
        with body.subdomain.everyone.together():
            courses = [
                [driver.integrals(values)[0] for values in driver.over(spans, counts=False)]
                for spans in (_parts_of(0, period), _parts_of(period, 2 * period))
            ]
    except InputError:  # a formula need not hold beyond the period
        return []
    first, second = body.subdomain.space.sum(np.array(courses))
    slack = _ALIKE * np.ptp(first, axis=0) + 1e-9 * np.abs(first).max(axis=0)
    differs = (np.ptp(second, axis=0) > slack) & (np.abs(second - first).max(axis=0) > slack)
    message = f"does not repeat after run.period; only its course up to t = {period:g} s is used"
    fields = (field for field, is_other in zip(driver.fields, differs, strict=True) if is_other)
    return [origin_of(case).remark(field.key, message) for field in fields]


def _parts_of(start: float, end: float) -> np.ndarray:
    edges = np.linspace(start, end, _PARTS + 1)
    return np.array([edges[:-1], edges[1:]])
