"""Operator calls and the cost of a whole steady solve, its set-up included."""

from typing import Any

from benchmarks.common import Steps, box, in_turns, show, solve

_REGIMES = [
    *({"kn_resistive": kn} for kn in (10, 1, 0.1, 0.01, 1e-3, 1e-4)),
    *({"kn_normal": kn} for kn in (1, 0.1, 0.01, 1e-3)),
    {"kn_resistive": 1, "kn_normal": 0.01},
]


def measure() -> None:
    for material in _REGIMES:
        steps = Steps(box([100, 100], material), 10)
        hot = _best(_steady([100, 100], material))
        diffuse = _steady([100, 100], material)
        diffuse["boundaries"]["y"] = "adiabatic"
        in_steps = hot["solve_seconds"] / (in_turns(steps)[0] / 10)
        calls = f"{hot['steps']} calls ({solve(diffuse)['steps']} with diffuse sides)"
        show(f"100 x 100, {_name(material)}", f"{calls}, {in_steps:.0f} steps' time")
    for kn in (1, 0.1):
        small = _best(_steady([50, 50], {"kn_resistive": kn}, angles={"polar": 12}))
        show(f"50 x 50, 144 directions, Kn_R = {kn}", f"{small['solve_seconds']:.2f} s")
    for material in ({"kn_resistive": 0.1}, {"kn_normal": 0.01}):
        small, large = (_best(_steady([n, n], material)) for n in (100, 316))
        ratio = large["solve_seconds"] / small["solve_seconds"]
        show(
            f"316 x 316, {_name(material)}", f"{large['steps']} calls, {ratio:.1f} times 100 x 100"
        )


def _steady(cells: list[int], material: dict[str, Any], **sections: Any) -> dict[str, Any]:
    return box(cells, material, run={"mode": "steady"}, initial={}, **sections)


def _best(case: dict[str, Any]) -> dict[str, Any]:
    return min((solve(case) for _ in range(2)), key=lambda attrs: attrs["solve_seconds"])


def _name(material: dict[str, Any]) -> str:
    return ", ".join(f"Kn_{key[3].upper()} = {value:g}" for key, value in material.items())
