"""What a lock-in amplifier reads, given a stack's response to waves of heat."""

import math
from collections.abc import Callable

import numpy as np

from pardist._case.stack import Measurement

Response = Callable[[np.ndarray], np.ndarray]  # in K/W, at some frequencies
Signal = dict[str, np.ndarray]  # the first is the axis of the others
UNITS = {"frequency": "Hz", "delay": "s", "phase": "degree", "ratio": "1"} | dict.fromkeys(
    ("amplitude", "in_phase", "out_of_phase"), "K/W"
)

_SHARPNESS = 10  # the pulses are smoothed to about the time since the last, over this
_REACH = 2.5  # times that frequency, up to which their harmonics are added
_TELLING = 3  # over the shortest delay: the frequency above which the layers below are hidden
_HARMONICS_AT_ONCE = 1 << 18  # bounds the memory of temporaries
_CLOSE, _SPARSE = 16, 2.5  # frequencies in a decade: of the closed form, and of a grid


def signal(run: Measurement, response: Response) -> Signal:
    """Return the series that a result holds."""
    if run.mode == "fdtr":
        waves = response(np.array(run.frequency))
        return {
            "frequency": np.array(run.frequency),
            "amplitude": abs(waves),
            "phase": np.angle(waves, deg=True),
        }
    delays, read = np.array(run.delays), _pulsed(run, response)
    return {
        "delay": delays,
        "in_phase": read.real,
        "out_of_phase": read.imag,
        "ratio": -read.real / read.imag,
    }


def solved_frequencies(run: Measurement) -> np.ndarray:
    """Return the few frequencies at which a grid is solved; a spline joins them."""
    count = _SPARSE * run.resolution
    if run.mode == "fdtr":
        given = np.unique(run.frequency)
        spread = _spread(given[0], given[-1], 2 * count)
        return given if len(given) <= len(spread) + 2 else spread
    assert run.repetition
    lowest = run.repetition - run.frequency[0]
    highest = max(_TELLING / _since_pulse(run).min(), 10 * lowest)
    return np.r_[run.frequency, _spread(lowest, highest, count)]


def joined(frequencies: np.ndarray, values: np.ndarray) -> Response:
    """Return a spline in the logarithm of the frequency, which is level beyond its ends."""
    from scipy.interpolate import CubicSpline

    if len(frequencies) == 1:
        return lambda at: np.full(len(at), values[0])
    spline = CubicSpline(np.log(frequencies), values)
    return lambda at: spline(np.log(at.clip(frequencies[0], frequencies[-1])))


def _pulsed(run: Measurement, response: Response) -> np.ndarray:
    """Add up the pulses' harmonics, which lie at the modulation plus multiples of their rate."""
    assert run.repetition and run.delays
    modulation, cut_offs = run.frequency[0], _SHARPNESS * run.resolution / _since_pulse(run)
    counts = np.ceil(_REACH * cut_offs / run.repetition).astype(int)
    most = int(counts.max())
    nodes = _spread(modulation, most * run.repetition + modulation, _CLOSE * run.resolution)
    # Over the root of the frequency, the response of any surface levels off.
    levelled = joined(nodes, response(nodes) * np.sqrt(nodes))
    carrier = modulation if run.stage == "pump" else 0.0
    sums = np.zeros(len(run.delays), complex)
    for first in range(-most, most + 1, _HARMONICS_AT_ONCE):
        orders = np.arange(first, min(first + _HARMONICS_AT_ONCE, most + 1))
        harmonics = run.repetition * orders
        frequencies = np.abs(harmonics + modulation)
        waves = levelled(frequencies) / np.sqrt(frequencies)
        waves = np.where(orders < 0, waves.conj(), waves)
        for n, (delay, cut_off, count) in enumerate(zip(run.delays, cut_offs, counts, strict=True)):
            kept = slice(*np.searchsorted(orders, [-count, count + 1]))
            turns = 2j * np.pi * delay * (harmonics[kept] + carrier)
            sums[n] += waves[kept] @ np.exp(turns - np.pi * (harmonics[kept] / cut_off) ** 2)
    return sums


def _since_pulse(run: Measurement) -> np.ndarray:
    """Return the time between each delay and the nearest pulse."""
    assert run.repetition and run.delays
    return np.minimum(np.abs(run.delays), 1 / run.repetition - np.abs(run.delays))


def _spread(lowest: float, highest: float, per_decade: float) -> np.ndarray:
    return np.geomspace(lowest, highest, 1 + math.ceil(per_decade * math.log10(highest / lowest)))
