"""Merge many modes into a few bands of like mean free path.

Each band keeps its modes' heat capacity (sum C), ballistic conductance (sum C v) and
conductivity (sum C v^2 tau), and both sums in Callaway's drift term. So the totals are exact,
and the accumulation curve is exact at the edges of the bands.
"""

import numpy as np

from pardist._physics.bands import Bands, inverse


def merge_bands(modes: Bands, group: np.ndarray, alignment: np.ndarray | None = None) -> Bands:
    """A band runs along or against its wave vector; a mode, at the cosine `alignment` to it."""
    if group.max() + 1 == len(modes) and alignment is None:
        return modes

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(group, values)

    capacity, conductance = total(modes.capacity), total(modes.capacity * modes.speed)
    conductivity = total(modes.capacity * modes.speed**2 * inverse(modes.rate))
    speed = conductance / capacity
    rate = np.where(
        conductivity > 0,
        conductance * speed * inverse(conductivity),
        total(modes.capacity * modes.rate) / capacity,
    )
    # With n the normal share of the rate: carried = C v n / p, and drag = C r n (1 - n) / p^2.
    along, drag = modes.drift_terms()
    carried, drag = total(along * (1 if alignment is None else alignment)), total(drag)
    # A band across its wave vector only drags. It is the limit of a small share and a slow phase.
    least = 1e-6 * total(np.abs(along))
    carried = np.where(np.abs(carried) < least, least, carried)
    normal_share = np.where(
        carried != 0,
        carried**2 * inverse(carried**2 + conductivity * drag),
        total(modes.capacity * modes.normal_rate) * inverse(total(modes.capacity * modes.rate)),
    )
    slowness = np.where(
        carried != 0,
        carried * inverse(conductance * normal_share),
        np.sqrt(drag * inverse(capacity * rate * normal_share * (1 - normal_share))),
    )
    return Bands(capacity, speed, rate * (1 - normal_share), rate * normal_share, slowness)


def group_by_free_path(modes: Bands, most: int) -> np.ndarray:
    """The group of each mode, from 0 up. Groups are narrow where much heat is carried."""
    if len(modes) <= most:
        return np.arange(len(modes))
    path = modes.free_path
    order = np.argsort(path, kind="stable")
    finite = path[(path > 0) & np.isfinite(path)]
    clipped = np.clip(path, finite.min(), 10 * finite.max()) if finite.size else np.ones_like(path)
    conductance = modes.capacity * modes.speed
    in_flight, in_bulk = (w / (w.sum() or 1) for w in (conductance, conductance * clipped))
    weight = (in_flight + in_bulk + 1e-9 / len(modes))[order]
    log_path = np.log(clipped)[order]

    def best_cut(start: int, stop: int) -> tuple[float, int]:
        """The cut that most reduces the weighted spread of log(free path), and by how much."""
        if stop - start < 2:
            return -1.0, stop
        w, x = weight[start:stop], log_path[start:stop]
        left = np.cumsum(w)[:-1]
        moment = np.cumsum(w * (x - np.average(x, weights=w)))[:-1]
        gain = moment**2 * w.sum() / (left * np.cumsum(w[::-1])[-2::-1])
        return float(gain.max()), start + 1 + int(gain.argmax())

    groups = {(0, len(modes)): best_cut(0, len(modes))}
    while len(groups) < min(most, len(modes)):
        start, stop = max(groups, key=groups.__getitem__)
        _, cut = groups.pop((start, stop))
        groups |= {part: best_cut(*part) for part in ((start, cut), (cut, stop))}
    group = np.empty(len(modes), int)
    for number, (start, stop) in enumerate(sorted(groups)):
        group[order[start:stop]] = number
    return group
