"""Whether the interfaces of a case act as their user may expect."""

from collections.abc import Iterator

from pardist._case.schema import origin_of
from pardist._plan.plan import Plan

_ASTRAY = 1.5  # the ratio of a conductance in the run to the given one, from which it is warned of


def on_laws(plan: Plan, met: list[str]) -> Iterator[str]:
    """Warn of a law that is not used, and of a wall between like crystals.

    `met` has their names.
    """
    composite, origin = plan.composite, origin_of(plan.case)
    for name, (first, second) in composite.pairs.items():
        law, media = composite.law(first, second), (plan.media[first], plan.media[second])
        if law is not None and name not in met:
            yield origin.remark(("interfaces", law), "is not used: the two do not meet")
        are_like = first != second and media[0].crystal == media[1].crystal
        if law is None and name in met and are_like and media[0].has_flights:
            yield origin.remark(
                plan.geometry.zones.first_shape(max(first, second)).key[:2],
                f"is the same crystal as {media[0].name}, but half of the phonons scatter back "
                "between them, by diffuse mismatch. If the crystal goes on, list the interface "
                f"{{between: [{media[0].name}, {media[1].name}], seamless: true}}. To keep the "
                "wall, list it with no law",
            )


def on_conductances(plan: Plan, found: dict[str, float]) -> Iterator[str]:
    """Warn of each given conductance that is far from the one `found` in the run, by its name."""
    for name, pair in plan.composite.pairs.items():
        if (index := plan.composite.law(*pair)) is None:
            continue
        given, actual = plan.case.interfaces[index].conductance, found.get(name, 0.0)
        if given and actual > 0 and not 1 / _ASTRAY < actual / given < _ASTRAY:
            yield origin_of(plan.case).remark(
                ("interfaces", index, "conductance"),
                f"acts here as {actual:.3g} W/m^2/K, {actual / given:.2g} times its number. That "
                "holds between two bulks, and counts layers beside the interface that are some "
                f"free paths thick. For the interface alone, give `resistance: {1 / given:.4g}`",
            )
