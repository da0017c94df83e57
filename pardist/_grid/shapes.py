"""The place of a hole or a region, as a formula."""

import numpy as np

from pardist._case.domain import Shape
from pardist._case.formula import AXES, Node, apply, leaf, number, variable
from pardist._case.schema import Case
from pardist._errors import Key
from pardist._grid.pictures import Picture


def shape_of(case: Case, key: Key, section: Shape, periodic: np.ndarray) -> Node:
    """Return a formula that is true inside a hole or a region."""
    size = case.domain.size
    where = section.where.tree if section.where else number(1)
    for axis in np.flatnonzero(periodic) if section.repeat else ():
        name, period = AXES[axis], number(size[axis])
        copies = [where.replacing(name, apply(way, variable(name), period)) for way in "+-"]
        where = apply("or", where, *copies)
    if section.image is None:
        return where
    picture = Picture.of(case, key, section)
    darkness = leaf(picture, *(apply("/", variable(AXES[n]), number(size[n])) for n in (0, 1)))
    is_inside = apply("<=" if section.inside == "light" else ">", darkness, number(0.5))
    return apply("and", is_inside, where)
