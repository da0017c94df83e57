"""The public `fit`."""

import contextlib
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pardist._case.reader import CaseLike, load_case
from pardist._case.schema import origin_of
from pardist._case.stack import Stack
from pardist._errors import InputError
from pardist._parallel.team import Team, join
from pardist._physics.arithmetic import inverse
from pardist._reflectance.line_heater import LineHeater
from pardist._running import signals
from pardist._running.report import speaker
from pardist._studies.fitting import search
from pardist._studies.fitting.comparison import Comparison, compare
from pardist._studies.fitting.data import read_columns
from pardist._studies.fitting.outcome import Estimate, Fit
from pardist._studies.fitting.predictions import Predictions
from pardist._studies.fitting.unknowns import Unknown, uncertainty, unknown

# How far a prediction may jump as a value changes: in the closed form, and with chosen bands,
# directions and steps. Slopes are taken over its root.
_SMOOTH, _ON_A_GRID = 1e-10, 4e-4
_POOR = 0.2  # of the data's own spread: a larger residual is no fit


def fit(
    case: CaseLike,
    data: str | os.PathLike[str],
    vary: str | Sequence[str],
    comm: Any = None,
    *,
    column: str | None = None,
    range: str | tuple[float | str | None, float | str | None] | None = None,
    uncertain: Mapping[str, float | str] | None = None,
    folder: str | os.PathLike[str] | None = None,
    quiet: bool = True,
) -> Fit:
    """Find the values with which a case matches data. Under MPI, all ranks make the same call.

    Args:
        case: A path to a YAML file, a dict of the same shape, a Case or a Stack.
        data: A table whose first column is a delay, a frequency, a time or a parameter.
        vary: Parameters, or paths of keys. Each starts from the case's own value.
        comm: An mpi4py communicator. Default: all the ranks that were launched.
        column: What is compared. Default: `ratio` for TDTR, `phase` for FDTR, or else the first
            probe or the effective conductivity.
        range: The limits of the first column, as a pair or as in `150ps:3600ps`.
        uncertain: The standard errors of fixed inputs, such as `{"thickness": "3 nm"}` or `"5 %"`.
        folder: Where runs are kept, to be used again. Default: the case's stem + `-fit`.
        quiet: Print nothing.
    """
    team = join(comm)
    say = speaker(team, quiet=quiet)
    with team.abort_if_alone(), signals.listening("SIGUSR1", "SIGTERM"):
        with team.together():
            loaded: Any = load_case(case)
            varied = [unknown(loaded, name) for name in ([vary] if isinstance(vary, str) else vary)]
            fixed = [unknown(loaded, name) for name in uncertain or {}]
            spreads = np.array([uncertainty(own, (uncertain or {})[own.name]) for own in fixed])
            span = tuple(range.split(":")) if isinstance(range, str) else range
            comparison = compare(loaded, read_columns(Path(data)), column, span)
            _check(varied, fixed, comparison)
        folder = Path(folder or f"{(origin_of(loaded).path or Path('case')).stem}-fit")
        start, rest = np.zeros(len(varied)), np.zeros(len(fixed))
        model = Predictions(loaded, varied + fixed, comparison, team, folder, say)
        if isinstance(loaded, Stack) and _has_phonons(loaded, team):  # Fourier's law lands nearby
            plain = load_case(loaded, {"run.model": "fourier"})
            rough = Predictions(plain, varied, comparison, team, folder, say)
            near = search.least_squares(rough.residuals, start, _SMOOTH).steps.round(3)
            with contextlib.suppress(InputError):  # phonons may not reach such a conductance
                model.residuals(np.r_[near, rest])
                start = start if any(map(search.has_run_away, near)) else near
        model.residuals(np.r_[start, rest])
        noise = _ON_A_GRID if model.has_runs else _SMOOTH
        found = search.least_squares(lambda x: model.residuals(np.r_[x, rest]), start, noise)
        return _outcome(model, comparison, varied + fixed, found, spreads, noise)


def _has_phonons(stack: Stack, team: Team) -> bool:
    with team.together():
        return LineHeater(stack).has_phonons


def _check(varied: list[Unknown], fixed: list[Unknown], comparison: Comparison) -> None:
    keys = [own.key for own in varied + fixed]
    if not varied:
        raise InputError("name at least one value to vary")
    for own in (own for own in varied + fixed if keys.count(own.key) > 1):
        raise InputError(f"{own.name} is named twice; a value is either varied or uncertain")
    if len(comparison.places) <= len(varied) + comparison.has_free_scale:
        count = f"{len(comparison.places)} row(s) of data lie in the range"
        raise InputError(f"only {count}, and that is too few to fit {len(varied)} value(s)")


def _outcome(
    model: Predictions,
    comparison: Comparison,
    unknowns: list[Unknown],
    found: search.Found,
    spreads: np.ndarray,
    noise: float,
) -> Fit:
    steps, sloped = (np.r_[own, 0 * spreads] for own in (found.steps, found.sloped))
    count, measured, fitted = len(unknowns) - len(spreads), comparison.measured, model.values(steps)
    names = [own.name for own in unknowns]
    varied, fixed = np.split(search.slopes(model.residuals, sloped, noise), [count], 1)
    lost, are_weighted = count + comparison.has_free_scale, comparison.errors is not None
    parts = search.covariances(
        model.residuals(steps), varied, fixed * spreads, lost, are_weighted=are_weighted
    )
    covariance = np.sum(parts, axis=0)
    errors = np.where(varied.any(axis=0), np.sqrt(covariance.diagonal()), np.inf)
    estimates = {}
    for n, own in enumerate(unknowns[:count]):
        scale = own.scale(steps[n])
        by_cause = {
            k: scale * float(np.sqrt(x[n, n]))
            for k, x in zip(["data", *names[count:]], parts, strict=True)
        }
        estimates[own.name] = Estimate(own.value(steps[n]), scale * float(errors[n]), by_cause)
    rms = float(np.sqrt(np.mean((fitted - measured) ** 2)))
    warnings = list(search.doubts(names[:count], steps[:count], errors, varied))
    if not found.is_at_rest:
        warnings.append("the search did not come to rest; start it from other values")
    if rms > _POOR * measured.std() and not (
        are_weighted and np.mean(model.residuals(steps) ** 2) < 2
    ):
        sign = "; a lag must be negative" * (comparison.unit == "degree")
        spread = f"the data vary by {measured.std():.3g}"
        warnings.append(f"the fit is poor: it is off by {rms:.3g}, and {spread}{sign}")
    if model.changes_choice_near(sloped, np.sqrt(noise)):
        warnings.append(
            "the chosen bands or directions change between the runs that gave the slopes, so the "
            "errors are rough; a lower band_tolerance makes such steps smaller"
        )
    correlation = covariance * np.outer(inverse(errors), inverse(errors))
    np.fill_diagonal(correlation, 1)
    weights = 1 if comparison.errors is None else comparison.errors
    return Fit(
        is_converged=found.is_at_rest and not any(map(search.has_run_away, steps)),
        parameters=estimates,
        correlation=correlation.tolist(),
        residual_rms=rms,
        case=model.case(steps),
        axis=(comparison.experiment.names[0], comparison.experiment.unit or ""),
        quantity=(comparison.quantity, "" if comparison.has_free_scale else comparison.unit),
        places=comparison.places,
        measured=measured,
        fitted=fitted,
        sensitivities=dict(zip(names, np.c_[varied, fixed].T * weights, strict=True)),
        warnings=warnings + list(dict.fromkeys(model.warnings[tuple(steps.tolist())])),
        remarks=comparison.remarks,
    )
