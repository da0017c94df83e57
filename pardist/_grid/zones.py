"""The parts of the solid between which interfaces lie.

A zone is a medium or, in a region with grains, those grains that have one colour. The base is
zone 0. Any other has the number of the first shape that paints it, counted from 1.
"""

import numpy as np

from pardist._case.fillings import region_names
from pardist._case.formula import apply
from pardist._case.schema import Case, media_of
from pardist._grid.grains.grains import Grains
from pardist._grid.grains.making import grains_of
from pardist._grid.shapes import Placed, placed


class Zones:
    """The shapes that are painted over the base, and what each stands for.

    Attributes:
        regions: The place of each of the case's regions, also of those that only name a part.
        shapes: Those that are painted, in their order.
        of_shape: The zone of each, after that of the base.
        medium: By shape or zone; and last -1, for a zone of -1.
        region: The same for the number of its region in the case, counted from 1.
        of_material: The same by medium.
        only_names: The numbers of all other regions.
        grains: By medium.
    """

    def __init__(self, case: Case, periodic: np.ndarray) -> None:
        self.regions = [
            placed(case, ("regions", n), r, periodic) for n, r in enumerate(case.regions)
        ]
        self.shapes: list[Placed] = []
        self.grains: dict[int, Grains] = {}
        media = media_of(case)
        zones, medium_of_shape, region_of_shape = [0], [0], [0]
        for n, name in enumerate(region_names(case.regions)):
            medium, shapes = media.get(name), [self.regions[n]]
            if medium is None or not (medium or self.shapes):  # it would change nothing
                continue
            if section := case.regions[n].grains:
                key = "regions", n, "grains"
                self.grains[medium] = grains_of(case, key, section, shapes[0], periodic)
                shapes += _within(shapes[0], self.grains[medium])
            if medium in medium_of_shape:  # it goes on seamlessly
                shapes = [shapes[0]._replace(gets_faces=False)]
                zones.append(medium_of_shape.index(medium))
            else:
                zones += range(len(zones), len(zones) + len(shapes))
            self.shapes += shapes
            medium_of_shape += [medium] * len(shapes)
            region_of_shape += [n + 1] * len(shapes)
        self.of_shape = np.array(zones, np.int16)
        self.medium = np.array([*medium_of_shape, -1], np.int8)
        self.region = np.array([*region_of_shape, -1], np.int8)
        self.of_material = self.region[
            [medium_of_shape.index(n) for n in range(max(media.values()) + 1)]
        ]
        self.only_names = sorted(
            set(range(1, len(self.regions) + 1)) - set(self.of_material.tolist())
        )

    def __len__(self) -> int:
        return len(self.of_shape)

    def outlines(self) -> tuple[list[Placed], np.ndarray]:
        """Return the shapes without those of grains, and the media of the base and of each."""
        numbers = [n for n, shape in enumerate(self.shapes, 1) if not shape.is_of_grains]
        return [self.shapes[n - 1] for n in numbers], self.medium[[0, *numbers]]

    def in_place_of(self, medium: int) -> int:
        """Return a medium, or for the base any that fills the whole box and so hides it."""
        shapes, media = self.outlines()
        hiding = [
            n
            for shape, n in zip(shapes, media[1:].tolist(), strict=True)
            if not shape.inside.variables and not shape.inside.leaves
        ]
        return hiding[-1] if hiding and medium == 0 else medium

    def first_shape(self, medium: int) -> Placed:
        """Return that of a medium other than the base."""
        return self.shapes[self.medium.tolist().index(medium) - 1]


def _within(region: Placed, grains: Grains) -> list[Placed]:
    """Return the shapes of the colours of a region's grains."""
    return [
        region._replace(inside=apply("and", region.inside, shape), is_of_grains=True)
        for shape in grains.shapes
    ]
