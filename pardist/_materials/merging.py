"""Merge groups of modes into bands.

Each band keeps its modes' heat capacity (sum C) and ballistic conductance (sum C v), and along
each axis their conductivity (sum C v^2 tau) and both sums in Callaway's drift term.
"""

from dataclasses import replace

import numpy as np

from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands, root_mean_square


def merge_bands(modes: Bands, group: np.ndarray, alignment: np.ndarray | None = None) -> Bands:
    """Merge modes by group. A band runs along its wave vector; a mode only by its `alignment`."""
    if group.max() + 1 == len(modes) and alignment is None:
        return modes
    return bands_of(totals(kept_terms(modes, alignment), group))


def kept_terms(modes: Bands, alignment: np.ndarray | None) -> np.ndarray:
    """Return by (term, mode) all that a band needs the sum of."""
    carried, drag = modes.drift_terms()
    weighted = np.c_[
        np.ones(len(modes)), modes.speed, modes.rate, modes.normal_rate, modes.velocity
    ]
    carried = carried * (1 if alignment is None else alignment)
    heated, mirrored = modes.heating, modes.speed[:, None] * modes.specularity
    stored, sample = (modes.capacity[:, None] * x for x in (weighted, np.c_[heated, mirrored]))
    return np.c_[stored, modes.conduction_terms(), carried, drag, sample].T


def totals(terms: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Add up (term, mode) into (term, group)."""
    return np.array([np.bincount(group, term) for term in terms])


def bands_of(sums: np.ndarray) -> Bands:
    """Return the bands that have these sums of the kept terms."""
    capacity, conductance, rates, normal_rates = sums[:4]
    in_flight, conduction, carried, drag = sums[4:16].reshape(4, 3, -1).swapaxes(1, 2)
    scaled_speed = np.sqrt(conduction / capacity[:, None])  # V over the root of the rate
    rate = np.where(
        conduction.any(axis=1),
        (conductance / capacity * inverse(root_mean_square(scaled_speed))) ** 2,
        rates / capacity,
    )
    velocity = np.where(
        conduction.any(axis=1, keepdims=True),
        scaled_speed * np.sqrt(rate)[:, None],
        in_flight / capacity[:, None],
    )

    # With n the normal share of the rate, a band carries C n V p against a drag of
    # C r n (1 - n) p^2. One n fits the axis that drifts best; the others have drag to spare.
    share = np.where(
        carried.any(axis=1),
        (carried**2 * inverse(carried**2 + conduction * drag)).max(axis=1),
        normal_rates * inverse(rates),
    )
    slowness = carried * inverse((capacity * share)[:, None] * velocity)
    bands = Bands(capacity, velocity, rate * (1 - share), rate * share, slowness)
    bands = replace(
        bands,
        heating=sums[16] / capacity,
        specularity=(sums[17:] * inverse(conductance)).T.clip(0, 1),
    )
    spare = drag - bands.drift_terms()[1]
    return replace(bands, drag=np.where(spare > 1e-10 * drag, spare, 0))


def are_other_groups(first: Bands, second: Bands) -> bool:
    """Tell whether two sets of bands differ, but have the sums that all mergings keep."""
    terms = [np.c_[b.capacity, b.capacity * b.speed, b.conduction_terms()] for b in (first, second)]
    if len(first) == len(second) and np.allclose(terms[0], terms[1], rtol=1e-9, atol=0):
        return False
    return np.allclose(terms[0].sum(axis=0), terms[1].sum(axis=0), rtol=1e-9, atol=0)
