"""All the media of a case, and what passes between them."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from pardist._case.fillings import region_names
from pardist._case.material import is_crystal
from pardist._case.regions import Interface
from pardist._case.schema import Case, laws_of, materials_of, refusal
from pardist._physics import interfaces
from pardist._physics.bands import one_way
from pardist._physics.interfaces import Contact, Unreachable
from pardist._physics.media import Medium
from pardist._physics.quadrature import Directions

_THERMOREFLECTANCE = 1e8  # Hz: about where such a measurement is most sensitive to an interface


def measured_at(case: Case, law: Interface) -> float:
    """Return the frequency at which an interface's conductance counts as measured."""
    if law.measured_at is not None or law.conductance is None:
        return law.measured_at or 0.0
    sides = (material for name, _, material in materials_of(case) if name in law.between)
    return _THERMOREFLECTANCE if any(map(is_crystal, sides)) else 0.0


def _has_grains(case: Case, name: str) -> bool:
    pairs = zip(region_names(case.regions), case.regions, strict=True)
    return any(region.grains and its_name == name for its_name, region in pairs)


class Composite:
    """All the media of a case, and the laws of the interfaces between them.

    Attributes:
        written: The media as the case gives them, with bands that are merged.
        media: The same, with only a heat capacity for each that obeys Fourier's law.
        phonons: The numbers of those that have directions.
        pairs: By the name of each possible interface, its two media in the order of that name.
        series: By (medium, medium), the resistance that is in series with their contact.
        is_clear: The same, for whether what crosses keeps its band and its direction.
    """

    def __init__(
        self, case: Case, written: list[Medium], directions: dict[int, Directions]
    ) -> None:
        self._case = case
        self._space = case.angles.space
        self._directions = directions
        self.written = written
        self.phonons = list(directions)
        self.media = [medium.as_solved() for medium in written]
        self.most_bands = max(len(medium.bands) for medium in self.media)
        if len(written) > 1 and self.most_bands > interfaces.MAX_BANDS:
            message = (
                f"a material at an interface may have {interfaces.MAX_BANDS} bands; set max_bands"
            )
            if any(law.pairs_bands for law in case.interfaces):
                message += ", and give one transmission or one for each of those bands"
            raise refusal(case, ("regions",), message)

        names = [medium.name for medium in self.media]
        self._laws = laws_of(case)
        grained = [n for n, (name, *_) in enumerate(materials_of(case)) if _has_grains(case, name)]
        every_pair = [*itertools.combinations(range(len(names)), 2), *((n, n) for n in grained)]
        ordered = [(b, a) if (b, a) in self._laws else (a, b) for a, b in every_pair]
        self.pairs = {f"{names[a]}-{names[b]}": (a, b) for a, b in ordered}
        if len(self.pairs) < len(every_pair):
            raise refusal(
                case, ("regions",), "two interfaces would have one name; avoid '-' in names"
            )
        self._laws_made: dict[tuple[int, int, int], Any] = {}
        # By (medium, medium, axis), between two that obey Fourier's law.
        self.resistances = np.zeros((len(names), len(names), len(case.domain.size)))
        self.series = np.zeros((len(names), len(names)))
        self.is_clear = np.zeros((len(names), len(names)), bool)
        for (first, second), index in self._laws.items():
            both_ways = [first, second], [second, first]
            self.series[both_ways] = case.interfaces[index].resistance or 0
            self.is_clear[both_ways] = self._lets_fly_on(first, second, index)
        # Each law is made at once, so that one that is out of reach is refused.
        for (first, second), axis in itertools.product(self._laws, range(len(case.domain.size))):
            made = self._between(first, second, axis)
            if not {first, second} & set(directions):
                self.resistances[[first, second], [second, first], axis] = made

    def law(self, first: int, second: int) -> int | None:
        """Return the place among the case's interfaces of that between two media."""
        return self._laws.get((first, second), self._laws.get((second, first)))

    def returns(
        self,
        near: int,
        far: int,
        axis: int,
        directions: dict[int, Directions],
        slant: float,
        beyond: float,
        series: float,
    ) -> np.ndarray:
        """Return (band, side, band): what the `near` medium emits per kelvin on each side.

        Where the other obeys Fourier's law, its cell's temperature lies `beyond` a resistance.
        Another is in `series` with what crosses.
        """
        count = len(self.media[near].bands)
        # Other directions, as the preconditioner takes, have another one-way conductance.
        factors = [
            (directions[n].one_way / self._directions[n].one_way)[:, axis]
            if n in directions
            else [1]
            for n in (near, far)
        ]
        whole = interfaces.rescaled(
            self._seen_from(near, far, axis, slant), np.concatenate(factors)
        )
        if series:
            whole = interfaces.narrowed(whole, count, series)
        if beyond:
            whole = interfaces.with_resistance(whole, count, beyond)
        g = whole.sum(axis=1)[:count, None]
        shares = np.divide(whole[:count], g, out=np.eye(count, len(whole)), where=g > 0)
        returns = np.zeros((self.most_bands, 2, self.most_bands))
        returns[:count, 0, :count] = shares[:, :count]
        returns[:count, 1, : len(whole) - count] = shares[:, count:]
        return returns

    def links(self, near: int, far: int, axis: int) -> np.ndarray:
        """Return the conductances between two media's bands, with `most_bands` places for each."""
        whole, most = self._seen_from(near, far, axis, 1.0), self.most_bands
        near_bands, far_bands = (np.arange(len(self.media[n].bands)) for n in (near, far))
        places = np.concatenate([near_bands, most + far_bands])
        links = np.zeros((2 * most, 2 * most))
        links[np.ix_(places, places)] = whole
        np.fill_diagonal(links, 0)
        return links

    def _lets_fly_on(self, first: int, second: int, index: int) -> bool:
        """Tell whether an interface is clear, and refuse a seamless one between unlike crystals."""
        law, media = self._case.interfaces[index], (self.written[first], self.written[second])
        are_like = media[0].crystal == media[1].crystal
        if law.seamless and not are_like:
            message = (
                f"needs one crystal on both sides, but {media[0].name} and {media[1].name} differ "
                "in their modes, their temperature or their axes; give a `resistance` instead"
            )
            raise refusal(self._case, ("interfaces", index, "seamless"), message)
        return are_like and media[0].has_flights and law.key in ("seamless", "resistance")

    def _seen_from(self, near: int, far: int, axis: int, slant: float) -> np.ndarray:
        """Return a face's conductances, with the bands of the `near` medium first."""
        if (near, far) in self.pairs.values():
            return self._between(near, far, axis)(slant)
        return np.roll(self._between(far, near, axis)(slant), len(self.media[near].bands), (0, 1))

    def _between(self, first: int, second: int, axis: int) -> Any:
        """Return a face's conductances as a function of its slant; without phonons, 1 / G."""
        if (first, second, axis) not in self._laws_made:
            index = self._laws.get((first, second))
            law = None if index is None else self._case.interfaces[index]
            make = self._conductances if {first, second} & set(self.phonons) else self._resistance
            try:
                self._check_transmission(first, second, law)
                self._laws_made[first, second, axis] = make((first, second), axis, law)
            except Unreachable as error:
                key = law.key if law else "between"
                raise refusal(self._case, ("interfaces", index or 0, key), str(error)) from None
        return self._laws_made[first, second, axis]

    def _check_transmission(self, first: int, second: int, law: Interface | None) -> None:
        has_phonons = [self.written[n].has_phonons for n in (first, second)]
        if law and law.pairs_bands and not all(has_phonons):
            raise Unreachable(
                "Fourier's law has no bands to pair; give one value, or a conductance"
            )
        if law and law.transmission and not has_phonons[0]:
            raise Unreachable(
                "Fourier's law has no phonons; give a `resistance` or a conductance, or list the "
                "other first"
            )

    def _conductances(
        self, pair: tuple[int, int], axis: int, law: Interface | None
    ) -> Callable[[float], np.ndarray]:
        media = [self.media[n] for n in pair]
        flows = [
            medium.conductances(self._directions[n])[:, axis] if medium.has_flights else np.zeros(1)
            for n, medium in zip(pair, media, strict=True)
        ]
        contact = self._contact(media, flows, axis, measured_at(self._case, law) if law else 0.0)
        return functools.cache(functools.partial(contact.slanted, contact.conductances(law)))

    def _resistance(self, pair: tuple[int, int], axis: int, law: Interface | None) -> float:
        if law and law.conductance:
            return 1 / law.conductance
        if not (law and law.transmission):
            return float(self.series[pair])
        media = [self.written[n] for n in pair]
        flows = [m.bands.capacity * m.bands.velocity[:, axis] * one_way(self._space) for m in media]
        contact = self._contact(media, flows, axis, 0.0)
        return contact.resistance(contact.conductances(law))

    def _contact(
        self, media: list[Medium], flows: list[np.ndarray], axis: int, frequency: float
    ) -> Contact:
        everything = np.concatenate(flows).sum(keepdims=True)
        g = np.concatenate([side if side.any() else everything for side in flows])
        return Contact(media[0], media[1], g, axis, self._space, frequency)
