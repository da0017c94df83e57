"""Write a formula as a sum of shapes in space times courses in time, where it is one."""

from pardist._case.formula import Node, apply, number

Product = tuple[Node, Node]  # a shape, and its course

ONE = number(1)
_MOST_PRODUCTS = 16  # each holds an array over the cells


def separated(tree: Node) -> list[Product] | None:
    """Return products that add up to a formula, or None if there are no such few."""
    if "t" not in tree.variables:
        return [(tree, ONE)]
    if tree.variables == {"t"} and not tree.is_tabulated:
        return [(ONE, tree)]
    parts = [products for part in tree.parts if (products := separated(part))]
    whole = _combine(tree, parts) if len(parts) == len(tree.parts) else None
    return whole if whole and len(whole) <= _MOST_PRODUCTS else None


def _combine(tree: Node, parts: list[list[Product]]) -> list[Product] | None:
    match tree.kind, parts:
        case "+", [first, second]:
            return first + second
        case "-", [first, second]:
            return first + _negated(second)
        case "negative", [first]:
            return _negated(first)
        case "*", [first, second]:
            return [(_times(a, c), _times(b, d)) for a, b in first for c, d in second]
        case "/", [first, [(c, d)]]:
            return [(_over(a, c), _over(b, d)) for a, b in first]
        case "exp", [terms] if all(ONE in product for product in terms):
            shapes = [apply("exp", shape) for shape, course in terms if course is ONE]
            courses = [apply("exp", course) for _, course in terms if course is not ONE]
            return [(_times(*shapes), _times(*courses))]
        case "and", _ if all(len(part) == 1 for part in parts):
            shapes, courses = (list(side) for side in zip(*(p[0] for p in parts), strict=True))
            return [(apply("and", *shapes), apply("and", *courses))]
        case "where", [[(shape, course)], if_so, if_not]:
            if course is ONE:
                return [(_where(test, a), b) for test, (a, b) in _branches(shape, if_so, if_not)]
            if shape is ONE:
                return [(a, _where(test, b)) for test, (a, b) in _branches(course, if_so, if_not)]
            if _is_zero(tree.parts[2]):
                return [(_where(shape, a), _where(course, b)) for a, b in if_so]
    return None


def _branches(
    test: Node, if_so: list[Product], if_not: list[Product]
) -> list[tuple[Node, Product]]:
    """Return the products of a choice that are not zero, each with its test."""
    branches = [(test, product) for product in if_so]
    branches += [(apply("not", test), product) for product in if_not]
    return [(holds, (shape, course)) for holds, (shape, course) in branches if not _is_zero(shape)]


def _negated(products: list[Product]) -> list[Product]:
    """Negate products, with the sign where it keeps each purely of space or of time."""
    return [
        (apply("negative", a), b) if b is ONE else (a, apply("negative", b)) for a, b in products
    ]


def _times(*factors: Node) -> Node:
    product = ONE
    for factor in factors:
        if factor is not ONE:
            product = factor if product is ONE else apply("*", product, factor)
    return product


def _over(top: Node, bottom: Node) -> Node:
    return top if bottom is ONE else apply("/", top, bottom)


def _where(test: Node, value: Node) -> Node:
    return apply("where", test, value, number(0))


def _is_zero(tree: Node) -> bool:
    return tree.kind == "number" and tree.value == 0
