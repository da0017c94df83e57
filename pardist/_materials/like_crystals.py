"""Like crystals, whose modes are the same but for their rates and their heating.

Where a law lets phonons keep their band between them, they form a family. Its members share their
groups of modes, their velocities and their directions.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pardist._case.fillings import joined_groups
from pardist._case.schema import Case, laws_of
from pardist._materials.modes import Modes
from pardist._physics.bands import Bands
from pardist._physics.media import Medium


def crystal_checksum(modes: Bands) -> int:
    flights = np.column_stack([modes.capacity, modes.velocity])
    return zlib.crc32(flights.astype(np.float32).tobytes())


def families(case: Case, media: Sequence[Medium]) -> list[list[int]]:
    """Return the numbers of the media in each family that has several."""
    pairs = []
    for (first, second), index in laws_of(case).items():
        law = case.interfaces[index]
        keeps_bands = law.key in ("seamless", "resistance", "transmission") and not law.pairs_bands
        are_like = media[first].crystal == media[second].crystal and media[first].has_phonons
        if keeps_bands and are_like and first != second:
            pairs.append({first, second})
    return [sorted(family) for family in joined_groups(pairs)]


@dataclass(frozen=True)
class Shared:
    """The groups of modes of a family."""

    group: np.ndarray

    def groups(self, every: list[Modes], name: str, warnings: list[str]) -> np.ndarray:
        return self.group

    def error(self, modes: Modes, group: np.ndarray) -> float:
        """Return zero, as the family's choice has given any warning."""
        return 0.0
