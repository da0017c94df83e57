"""Compile kernels ahead of a run, by rehearsing it on a few cells.

A kernel depends only on the dimension, the kind of scattering, whether all cells are alike, and the
precision. It does not depend on the size of a case, or on its ranks.
"""

import dataclasses
import itertools
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any, NamedTuple

import numpy as np

from pardist._cache import writable_folder
from pardist._case.reader import load_case
from pardist._case.schema import Case
from pardist._case.stack import Stack
from pardist._compiler.loader import require_compiler
from pardist._errors import RunError
from pardist._parallel.team import Team, usable_cores
from pardist._plan.plan import Plan, make_plan
from pardist._plan.precision import ALL_DOUBLE, LOW_MEMORY
from pardist._reflectance.line_heater import LineHeater
from pardist._solvers.history import History
from pardist._solvers.state import State
from pardist._solvers.transient import ImplicitTransient

_MATERIALS: dict[str, dict[str, Any]] = {
    "resistive scattering": {"kn_resistive": 1},
    "normal scattering in one band": {"kn_resistive": 1, "kn_normal": 1},
    "normal scattering in many bands": {"name": "silicon", "max_bands": 2},
}
_RESISTIVE, _ONE_BAND, _MANY_BANDS = _MATERIALS
_CELLS = 6  # along each axis


class Rehearsal(NamedTuple):
    """One long implicit step, which calls the kernels of all runs of its kind."""

    dimensions: int
    scattering: str
    is_plain: bool  # if so, the cells are even, whole and of one material
    is_single: bool

    def __str__(self) -> str:
        cells = "even cells" if self.is_plain else "any cells"
        precision = "single" if self.is_single else "double"
        return f"{self.dimensions}D, {self.scattering}, {cells}, {precision} precision"

    def case(self) -> Case:
        material = _MATERIALS[self.scattering]
        size = 1e-7 if self.scattering == _MANY_BANDS else 1.0
        axes = "xyz"[: self.dimensions]
        walls = {axis: {"type": "isothermal", "temperature": 300} for axis in axes}
        case = {
            "domain": {"size": [size] * self.dimensions, "cells": [_CELLS] * self.dimensions},
            "material": material,
            "angles": {"polar": 4},
            "boundaries": walls,
            "source": 1 / size**2,
            "initial": {"temperature": 300},
            "run": {"mode": "transient", "method": "implicit", "end_time": 100 * size},
            "scheme": {"time_step": 100 * size},
        }
        if not self.is_plain:
            slanted = f"{' + '.join(axes)} < {0.61 * size}"
            case["regions"] = [{"name": "corner", "where": slanted, "material": material}]
        return load_case(case)

    def perform(self) -> "Rehearsal":
        precision = LOW_MEMORY if self.is_single else ALL_DOUBLE
        plan = dataclasses.replace(make_plan(self.case(), 1), precision=precision)
        if self.dimensions > 1:  # a large solve also calls the kernel of its stand-in
            plan = dataclasses.replace(plan, stand_in_share=1.0)
        history = History()
        stepper = ImplicitTransient.stepper_class(State(plan, Team()), history)
        ImplicitTransient(stepper, history).advance(1)
        return self


def for_any_case() -> list[Rehearsal]:
    every = itertools.product((False, True), _MATERIALS, (True, False), (3, 2, 1))
    return [
        Rehearsal(dimensions, scattering, is_plain, is_single)
        for is_single, scattering, is_plain, dimensions in every
        if dimensions > 1 or not is_single
    ]


def for_case(case: Case | Stack) -> list[Rehearsal]:
    if not isinstance(case, Stack):
        return list(_for_plan(make_plan(case, 1)))
    heater = LineHeater(case)
    if not heater.has_phonons:
        return []
    return for_case(heater.case()) + for_case(heater.endless_case(case.run.model))


def perform_all(rehearsals: list[Rehearsal]) -> Iterator[Rehearsal]:
    """Rehearse on all cores, and yield each when its kernels are in the cache."""
    require_compiler()
    if writable_folder("kernels") is None:
        raise RunError("no folder can hold the kernels; set NUMBA_CACHE_DIR to one of your own")
    fresh = multiprocessing.get_context("spawn")  # a copy of this process would share its MPI
    try:
        with ProcessPoolExecutor(usable_cores(), fresh) as pool:
            yield from pool.map(Rehearsal.perform, rehearsals)
    except BrokenProcessPool:
        raise RunError("a compiling process was killed; what it finished is kept") from None


def _for_plan(plan: Plan) -> Iterator[Rehearsal]:
    if not plan.phonons:
        return
    geometry = plan.geometry
    may_be_plain = geometry.is_even and len(plan.media) == 1
    may_vary = not may_be_plain or geometry.holes or plan.climate or plan.steps.face_unit_step
    plainness = [True] if may_be_plain else []
    if may_vary:
        plainness.append(False)
    needs_single = plan.precision.is_mixed or plan.float_type is np.float32
    for is_single in (False, True) if needs_single else (False,):
        for is_plain in plainness:
            yield Rehearsal(geometry.dimensions, _scattering(plan), is_plain, is_single)


def _scattering(plan: Plan) -> str:
    tables = [
        medium.bands.scattering.relaxation(directions, plan.steps.unit_step)
        for medium, directions in zip(plan.phonons, plan.directions, strict=True)
    ]
    if any(table.temperatures > 1 for table in tables):
        return _MANY_BANDS
    return _ONE_BAND if any(table.has_drift for table in tables) else _RESISTIVE
