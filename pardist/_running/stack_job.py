"""One run of a stack: by the closed form, and with phonons by a line heater too."""

import os
from typing import Any

import numpy as np

from pardist._case.schema import origin_of
from pardist._case.stack import Stack, layer_names
from pardist._errors import RunError
from pardist._output.files import RunFiles
from pardist._output.format import whole
from pardist._output.result import Result, file_of, status_of
from pardist._output.signal_file import write_signal
from pardist._parallel.team import Team
from pardist._reflectance import lock_in
from pardist._reflectance.line_heater import LineHeater
from pardist._running.descriptions import table
from pardist._running.job import Callback, Job, result_path
from pardist._running.report import speaker, warn
from pardist._unit_text import with_unit

_MOST_ROWS = 12  # of a signal, in a summary


def closed_signal(
    stack: Stack, heater: LineHeater, change: lock_in.Response | None = None
) -> lock_in.Signal:
    """Return the signal under Fourier's law, with any `change` over that of concentric beams."""

    def response(frequency: np.ndarray) -> np.ndarray:
        found = heater.slabs.response(stack.beams, frequency, stack.run.resolution)
        if change is None:
            return found
        concentric = stack.beams.model_copy(update={"offset": 0.0})
        return found + change(frequency) * heater.slabs.response(
            concentric, frequency, stack.run.resolution
        )

    return lock_in.signal(stack.run, response)


def describe_stack(stack: Stack, heater: LineHeater) -> dict[str, str]:
    slabs, rows = heater.slabs, {}
    for n, name in enumerate(layer_names(stack)):
        along = f" across and {slabs.along[n]:.4g} along" * bool(slabs.along[n] != slabs.across[n])
        rows[f"layer {name}"] = (
            f"{with_unit(slabs.thickness[n], 'm')}, {slabs.across[n]:.4g} W/m/K{along}, "
            f"{slabs.capacity[n]:.4g} J/m^3/K"
        )
    on_grid = f"phonons under a line heater, at {len(heater.frequencies)} frequencies"
    return rows | {"method": on_grid if heater.has_phonons else "the closed form of Fourier's law"}


class StackJob:
    """One run of a stack, to its result. All ranks make every call."""

    def __init__(
        self,
        stack: Stack,
        team: Team,
        output: str | os.PathLike[str] | None,
        *,
        quiet: bool,
        warns: bool = True,
    ) -> None:
        self._stack, self._team, self._heater = stack, team, LineHeater(stack)
        self._files = RunFiles(result_path(stack, output))
        self._speak, self._warns = speaker(team, quiet=quiet), warns and team.is_root
        self._job = None
        if self._heater.has_phonons:
            self._job = Job(
                self._heater.case(),
                team,
                self._files.shown_result,
                quiet=quiet,
                warns=warns,
                warnings=self._heater.warnings,
                lists_findings=False,  # its probes only serve the signal
            )
        self.signals: set[str] = set()

    def run(self, *, resume: bool, overwrite: bool, callback: Callback | None = None) -> Result:
        stack, files = self._stack, self._files
        self._say(
            f"{origin_of(stack).path or 'case'}: {stack.run.mode}",
            describe_stack(stack, self._heater),
        )
        change, warnings = None, None
        if self._job:
            result = self._job.run(resume=resume, overwrite=overwrite, callback=callback)
            self.signals = self._job.signals
            if not status_of(result).is_success:
                return result
            with result:
                change = self._change(_surface(result))
        else:
            warnings = origin_of(stack).warnings() + self._heater.warnings
            for text in warnings * self._warns:
                warn(text)
        signal = closed_signal(stack, self._heater, change)

        def write() -> None:
            with files.claimed():
                files.check_before_writing(resume or bool(self._job), overwrite)
                write_signal(files, stack, self._heater.named_files, signal, warnings)

        self._team.on_root(write)
        result = Result(files.result)
        self._team.allgather(None)  # every rank has it open, before another run may replace it
        self._say(f"wrote the signal to {files.shown_result}", _describe(signal))
        return result

    def _change(self, surface: np.ndarray) -> lock_in.Response:
        """Return what phonons change. Fourier's law on the same grid cancels most errors."""
        heater, result_file = self._heater, self._files.result
        path = result_file.with_name(f".{result_file.name}.fourier.h5")
        job = Job(heater.plain_case(), self._team, path, quiet=True, warns=False)
        with job.run(resume=False, overwrite=True) as result:
            is_solved, plain = status_of(result).is_success, _surface(result)
        self._team.on_root(path.unlink)
        if not is_solved:
            raise self._team.shared(
                RunError("the solve under Fourier's law did not end; run again")
            )
        gained = (surface - plain) @ heater.weights(self._stack.beams.offset)
        return lock_in.joined(heater.frequencies, gained / (plain @ heater.weights(0)))

    def _say(self, title: str, rows: dict[str, Any]) -> None:
        self._speak(f"{title}\n{table(rows)}")


def _surface(result: Result) -> np.ndarray:
    """Return the surface's wave of temperature by (frequency, face)."""
    probes = file_of(result)["probes"]
    return np.transpose([whole(probes, f"surface{n}") for n in range(len(probes) // 2)])


def _describe(signal: lock_in.Signal) -> dict[str, str]:
    axis, *names = signal
    shown = np.unique(np.linspace(0, len(signal[axis]) - 1, _MOST_ROWS).round().astype(int))
    units = {name: f" {lock_in.UNITS[name]}" * (name != "ratio") for name in names}
    return {
        f"at {with_unit(float(signal[axis][n]), lock_in.UNITS[axis])}": ", ".join(
            f"{name.replace('_', ' ')} {signal[name][n]:.5g}{units[name]}" for name in names
        )
        for n in shown
    }
