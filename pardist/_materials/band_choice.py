"""How many bands a material gets: as many as its case says, or as many as the case needs."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from pardist._case.material import MAX_BANDS, is_crystal
from pardist._case.schema import Case, has_interfaces, materials_of
from pardist._materials.grouping import group_modes
from pardist._materials.like_crystals import Shared
from pardist._materials.modes import Modes
from pardist._materials.tailoring import Tailor
from pardist._materials.trials import Trials
from pardist._memo import remembered
from pardist._physics.flights import Surroundings
from pardist._releases import conventions_of
from pardist._run_kinds import run_kind

USUAL_BANDS = 16  # they hold a crystal's response in time, and its spectrum at an interface
DEFAULT_TOLERANCE = 0.003
# On the errors of trials: these are too low for a sheet, whose drift they slight, and among holes,
# whose open lanes they lack; and too high for a small heater, which feels only their mean.
_ON_A_CIRCLE, _AMONG_HOLES, _NEAR_A_HEATER = 1.6, 1.25, 0.3
_FEWEST, _MOST = 8, 96  # bands at that tolerance
WORTH_A_WARNING = 0.01


@dataclass(frozen=True)
class Counted:
    """A given number of groups, which know nothing of the sample."""

    most: int

    def groups(self, every: list[Modes], name: str, warnings: list[str]) -> np.ndarray:
        """Return each mode's group, given the modes at one temperature or at several."""
        return group_modes(every[0].bands, self.most, [modes.bands for modes in every[1:]])

    def error(self, modes: Modes, group: np.ndarray) -> float:
        """Return zero, as a count that is given promises no accuracy."""
        return 0.0


@dataclass(frozen=True)
class Tailored:
    """As many groups as keep the conductivity of some trials within a tolerance."""

    trials: Trials
    tolerance: float
    least: int  # groups at the default tolerance
    bearing: float  # of the trials' error on that of the case
    conductance: float | None  # the highest of its interfaces' that are given as steady

    @classmethod
    def to(cls, case: Case, number: int, around: Surroundings) -> Self:
        """Return the grouping of a case's base, which is number 0, or of a region."""
        name, _, material = materials_of(case)[number]
        steady = [
            law.conductance
            for law in case.interfaces
            if law.conductance and law.measured_at == 0 and name in law.between
        ]
        kind, listed = run_kind(case.run), material.bands_for
        # The trials know only steady flow through one material.
        has_heater = any(detail.is_drive for detail in around.details)
        bearing = _AMONG_HOLES if around.has_holes else 1.0
        if case.angles.space == "circle":
            bearing = _ON_A_CIRCLE
        if has_heater:
            bearing *= _NEAR_A_HEATER
        has_more = has_interfaces(case) or case.source or has_heater
        return cls(
            Trials.of(around, kind) if listed is None else Trials.from_case(listed),
            material.band_tolerance or DEFAULT_TOLERANCE,
            USUAL_BANDS if kind.stores_heat or has_more else _FEWEST,
            bearing,
            max(steady, default=None) if conventions_of(case).bands_see_all else None,
        )

    def groups(self, every: list[Modes], name: str, warnings: list[str]) -> np.ndarray:
        finer = (DEFAULT_TOLERANCE / self.tolerance) ** 0.5  # errors fall as the count squared
        usual = min(math.ceil(USUAL_BANDS * finer), MAX_BANDS)
        if len(every[0].bands) <= usual or not self.trials.axis:
            return Counted(usual).groups(every, name, warnings)
        group, error, said = _tailored(self, every, name, finer)
        warnings += said
        if (error := error * self.bearing) > max(self.tolerance, WORTH_A_WARNING):
            warnings.append(
                f"merging the modes of {name} into {group.max() + 1} bands may change its "
                f"conductivity in this sample by {error:.1%}; a lower band_tolerance allows more"
            )
        return group

    def error(self, modes: Modes, group: np.ndarray) -> float:
        """Estimate the relative error that some groups leave in the sample's conductivity."""
        if not self.trials.axis:
            return 0.0
        return self.bearing * Tailor([modes], self.trials, None).error(group)


Grouping = Counted | Tailored | Shared


@remembered
def _tailored(
    grouping: Tailored, every: list[Modes], name: str, finer: float
) -> tuple[np.ndarray, float, list[str]]:
    """Return the groups, their error and any warnings. A study asks for the same at each run."""
    warnings: list[str] = []
    least, usual, most = (
        min(math.ceil(n * finer), MAX_BANDS) for n in (grouping.least, USUAL_BANDS, _MOST)
    )
    least = usual if every[1:] else least
    # The usual groups hold what no trial knows. Otherwise families only spare work.
    families = usual if least == usual else math.ceil(finer)
    first, family = (Counted(n).groups(every, name, warnings) for n in (least, families))
    tailor = Tailor(every, grouping.trials, grouping.conductance)
    group, error = tailor.groups(first, family, most, grouping.tolerance / grouping.bearing)
    group.flags.writeable = False
    return group, error, warnings


def chooses_bands(case: Case, number: int) -> bool:
    """Tell whether a case leaves a material's bands to be chosen."""
    name, _, material = materials_of(case)[number]
    # Bands that are paired across an interface are merged only on request.
    is_paired = any(law.pairs_bands and name in law.between for law in case.interfaces)
    return is_crystal(material) and not material.max_bands and not is_paired
