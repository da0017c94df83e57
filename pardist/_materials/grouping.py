"""Sort modes into a few groups, each of which one band can stand for."""

from collections.abc import Sequence

import numpy as np

from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands, root_mean_square

# How much a factor in each trait counts, beside the same factor in the free path.
_SPEED, _HEADING, _RESISTIVE_SHARE = 0.6, 0.5, 0.25
_OPACITY, _HEATING = 0.7, 3.0  # the second is for all of a source against none
_ELSEWHERE, _GROWTH = 0.5, 3.0  # the free path and the heat capacity at another temperature
# Below these, a further factor in a trait tells nothing.
_LEAST_HEADING, _LEAST_SHARE, _LEAST_OPACITY = 0.02, 0.03, 1e-3


def group_modes(modes: Bands, most: int, others: Sequence[Bands] = ()) -> np.ndarray:
    """Return each mode's group, by rising free path. Groups are narrow where much heat flows.

    `others` are the same modes at other temperatures.
    """
    if len(modes) <= most:
        return np.arange(len(modes))
    traits, weights = traits_across(modes, others)
    groups, cuts = [np.arange(len(modes))], {0: _best_cut(traits, weights)}
    while len(groups) < most:
        parent = max(cuts, key=lambda n: cuts[n][0])
        members, is_low = groups[parent], cuts[parent][1]
        groups[parent] = members[is_low]
        groups.append(members[~is_low])
        for n in (parent, len(groups) - 1):
            cuts[n] = _best_cut(traits[groups[n]], weights[groups[n]])
    group = np.empty(len(modes), int)
    for n, members in enumerate(sorted(groups, key=lambda some: traits[some, 0].mean())):
        group[members] = n
    return group


def traits_across(modes: Bands, others: Sequence[Bands]) -> tuple[np.ndarray, np.ndarray]:
    """Return the traits and weights, with free path and growth of C at other temperatures."""
    traits, weights = _traits(modes)
    for other in others:
        elsewhere, more = _traits(other)
        growth = np.log(other.capacity / modes.capacity)
        traits = np.column_stack([traits, _ELSEWHERE * elsewhere[:, 0], _GROWTH * growth])
        weights = weights + more
    return traits, weights


def _traits(modes: Bands) -> tuple[np.ndarray, np.ndarray]:
    """Return (mode, trait) and the weights, on axes stretched to make the crystal round."""
    velocity = modes.velocity * inverse(np.sqrt(modes.capacity @ modes.velocity**2))
    speed = root_mean_square(velocity)
    path = np.where(modes.rate > 0, speed * inverse(modes.rate), np.inf)
    finite = path[(path > 0) & np.isfinite(path)]
    path = np.clip(path, finite.min(), 10 * finite.max()) if finite.size else np.ones_like(path)
    speed = np.maximum(speed, 1e-3 * speed.max())
    heading, in_flight = velocity / speed[:, None], modes.capacity[:, None] * velocity
    in_bulk = in_flight * heading * path[:, None]
    weights = in_flight @ inverse(in_flight.sum(axis=0)) + in_bulk @ inverse(in_bulk.sum(axis=0))
    traits = [np.log(path), _SPEED * np.log(speed)]
    if np.ptp(velocity, axis=1).any():
        traits += [*(_HEADING * np.log(heading.T + _LEAST_HEADING))]
    if modes.normal_rate.any():
        traits.append(
            _RESISTIVE_SHARE * np.log(modes.resistive_rate * inverse(modes.rate) + _LEAST_SHARE)
        )
    traits += [*(_OPACITY * np.log(1 - modes.specularity.T + _LEAST_OPACITY))]
    if np.ptp(modes.heating):
        fed = modes.capacity * modes.heating
        traits.append(_HEATING * modes.heating / np.average(modes.heating, weights=fed))
        weights = weights + fed / fed.sum()
    return np.column_stack(traits), weights + 1e-9 / len(modes)


def _best_cut(traits: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
    """Cut modes across their widest spread; return how much that removes, and who lies low."""
    if len(traits) < 2:
        return -1.0, np.ones(len(traits), bool)
    traits = traits - np.average(traits, axis=0, weights=weights)
    way = np.linalg.eigh((traits.T * weights) @ traits)[1][:, -1]
    places = traits @ (way * np.sign(way[np.abs(way).argmax()]))
    order = np.argsort(places)
    w = weights[order]
    gain = np.cumsum(w * places[order])[:-1] ** 2 * w.sum()
    gain /= np.cumsum(w)[:-1] * np.cumsum(w[::-1])[-2::-1]
    is_low = np.zeros(len(traits), bool)
    is_low[order[: 1 + gain.argmax()]] = True
    return float(gain.max()), is_low
