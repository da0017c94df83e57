"""Whether the directions of a case, given or chosen, are enough for its flights."""

from collections.abc import Iterator

import numpy as np

from pardist._physics.direction_errors import film_error, phase_error, ray_error
from pardist._physics.flights import Flights
from pardist._plan.plan import Plan
from pardist._running.regime import knudsen_numbers

_FILM, _RAYS, _ECHO = 0.02, 0.1, 0.01  # the errors that are let pass
_FEWEST_CELLS = 4.5  # across a patch whose rays fly far
_SHORT_SHARE = 0.2  # of the heat, in bands with under a third of the directions that they would get
# The least `polar` and `azimuthal` that follow the flights, by the Knudsen number up to which.
_DIFFUSIVE, _GIVEN_NEEDS = 0.03, {0.3: 8, 3: 16, np.inf: 24}


def on_directions(plan: Plan) -> Iterator[str]:
    for number, flights in enumerate(plan.choice.flights):
        if flights is None or plan.geometry.zones.in_place_of(number) != number:
            continue
        whose = f" in {plan.media[number].name}" * (len(plan.media) > 1)
        if fault := next(_faults(plan, number, flights), None):
            yield f"there are too few directions{whose}: {fault}. Raise {_remedy(plan)}"
        if (cells := flights.cells_across_beam) < _FEWEST_CELLS:
            yield (
                f"a patch is only {cells:.2g} cell(s) wide, and its phonons fly far{whose}. "
                "Straight ahead of it the temperature may be off by 10 % or more; refine the grid"
            )


def _faults(plan: Plan, number: int, flights: Flights) -> Iterator[str]:
    own, space = plan.choice.directions[number], plan.case.angles.space
    if abs(error := film_error(flights, own, space)) > _FILM:
        yield f"they miss flights that graze the walls, and the flow is off by about {error:+.0%}"
    of_rays = flights
    if plan.geometry.regions:
        around = plan.choice.around_alone(number)
        of_rays = Flights(plan.media[number].bands, around, plan.kind)
    if (error := ray_error(of_rays, own)) > _RAYS:
        yield f"far from a small feature, rays will ripple the field by about {error:.0%}"
    if (error := phase_error(flights, own, space)) > _ECHO:
        yield f"false echoes may reach {error:.0%} of a pattern's amplitude"
    knudsen = min(knudsen_numbers(plan, plan.media[number]))
    if plan.choice.rules:
        wanted = np.array([rule.directions for rule in plan.choice.for_medium(number)])
        is_short = flights.share @ (3 * own.counts < wanted) > _SHORT_SHARE
    else:
        needed = next(count for limit, count in _GIVEN_NEEDS.items() if knudsen <= limit)
        needed = max(needed, _GIVEN_NEEDS[3] * flights.meets_holes)
        is_short = knudsen > _DIFFUSIVE and min(_given(plan).values()) < needed
    if is_short:
        yield f"at Kn = {knudsen:.2g}, ballistic phonons will show as rays or echoes"


def _given(plan: Plan) -> dict[str, int]:
    """Return the keys that are in use, and their values."""
    angles = plan.case.angles
    counts = {"angles.polar": angles.polar, "angles.azimuthal": angles.azimuthal}
    if angles.space == "circle" or plan.geometry.dimensions == 1:
        del counts["angles.polar" if angles.space == "circle" else "angles.azimuthal"]
    return counts


def _remedy(plan: Plan) -> str:
    if plan.choice.rules:
        return "angles.resolution" + ", or remove angles.bands" * bool(plan.case.angles.bands)
    given = " and ".join(f"{key} = {count}" for key, count in _given(plan).items())
    return f"{given}, or give no number to have directions chosen"
