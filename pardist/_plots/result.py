"""Pictures of a result: profiles, maps with streamlines, slices, histories and animations."""

import functools
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pardist._case.formula import AXES
from pardist._case.text import suggest
from pardist._errors import InputError
from pardist._output.format import frames_of, whole
from pardist._output.result import (
    Result,
    faces_of,
    file_of,
    has_signal,
    kind_of,
    require_grid,
    settings_of,
    status_of,
)
from pardist._physics.arithmetic import inverse
from pardist._plots.fills import fills, keys_to
from pardist._plots.histories import histories
from pardist._plots.labels import label_layers, label_regions, region_names
from pardist._plots.outlines import HOLE_COLOUR, Outlines
from pardist._plots.signal import signal_panels
from pardist._plots.slices import figure_of, refuse_if_flat, slices
from pardist._plots.spectrum import spectrum_panels
from pardist._plots.streamlines import draw_streamlines
from pardist._plots.style import Panel, Units, in_row, legend_above, save, styled
from pardist._plots.zoom import around_hot_spot, windows
from pardist._releases import require

_HEAT = matplotlib.colormaps["inferno"].with_extremes(bad=HOLE_COLOUR)
_KINDS = "auto", "fields", "probes", "convergence", "spectrum", "signal"
_FAINT = 1e-4  # of the largest amplitude or flux: below it, phases and directions are noise
_BAR = 0.045  # the width of a colour bar, over that of a square panel
_MOST_PROFILES = 6
_MOST_ANIMATED = 120


@styled
def plot(
    result: Result,
    path: Path,
    kind: str = "auto",
    time: float | None = None,  # or a frequency
    field: str = "temperature",
    zoom: list[str] | None = None,
    planes: list[str] | None = None,
) -> None:
    if kind == "animation" or path.suffix.lower() == ".gif":
        _Fields(result, field, zoom, planes).animate(path)
    else:
        save(draw(result, kind, time, field, zoom, planes), path)


@styled
def draw(
    result: Result,
    kind: str,
    at: float | None,
    field: str,
    zoom: list[str] | None,
    planes: list[str] | None = None,
) -> Figure:
    """Draw one kind of picture of a result, at the frame nearest to a time or a frequency."""
    if kind not in _KINDS:
        raise InputError(f"'{kind}' is no kind of picture; {suggest(kind, _KINDS)}")
    if kind == "signal" or (kind == "auto" and has_signal(result)):
        return in_row(signal_panels(result))
    picture = _Fields(result, field, zoom, planes)
    if kind == "spectrum":
        return picture.titled(in_row(spectrum_panels(result, picture.units)))
    frame = None if at is None else int(np.abs(picture.times - at).argmin())
    present = histories(result, picture.units)
    if kind in ("probes", "convergence") and kind not in present:
        needs = "a transient or a harmonic run with output.probes"
        needs = needs if kind == "probes" else "a steady run"
        raise InputError(f"{result.path} has no {kind} history; that needs {needs}")
    if kind in present:
        return picture.titled(in_row(present[kind]))
    if zoom is None and not planes:
        picture.close_in(-1 if frame is None else frame)
    return picture.draw(frame, next(iter(present.values()), []) if kind == "auto" else [])


def _is_flat(values: np.ndarray) -> bool:
    return bool(np.nanmax(values) - np.nanmin(values) <= 1e-11 * np.nanmax(np.abs(values)))


def _in_plane(flux: np.ndarray, axes: list[int]) -> np.ndarray:
    """Return the parts of a flux along two axes, or zeros if they are only noise."""
    is_noise = np.abs(flux[..., axes]).max() <= _FAINT * np.abs(flux).max()
    return np.zeros_like(flux[..., axes]) if is_noise else flux[..., axes]


def _colour_bar(ax: Axes, norm: Normalize, label: str, width: float) -> None:
    """Put a bar beside a panel, with a share of that one's width."""
    bar = ax.inset_axes((1 + width, 0, width, 1))
    ax.figure.colorbar(ScalarMappable(norm, _HEAT), cax=bar, label=label)


def _unwrapped(phase: np.ndarray, amplitude: np.ndarray) -> np.ndarray:
    """Join a phase's turns from where the wave is strongest, and hide it where it is nil."""
    is_seen, found = amplitude > _FAINT * np.nanmax(amplitude), np.full(len(phase), np.nan)
    found[is_seen] = np.unwrap(phase[is_seen], period=360)
    peak = np.nanargmax(amplitude)
    return found + phase[peak] - found[peak]


class _Fields:
    """The panels that can be drawn of one field of a result."""

    def __init__(
        self, result: Result, field: str, zoom: list[str] | None, planes: list[str] | None
    ) -> None:
        require_grid(result)
        if frames_of(file_of(result)) == "frequency":
            field = field.replace("temperature", "amplitude")
        require(file_of(result), field, result.path)
        symbol = r"T_\mathrm{lattice}" if field.startswith("lattice") else "T"
        self._is_harmonic = field.endswith("amplitude")
        self._field, self._symbol = field, f"$|{symbol}|$" if self._is_harmonic else f"${symbol}$"
        self._result, settings = result, settings_of(result)
        self.times = file_of(result)[frames_of(file_of(result))][:]
        if not len(self.times):
            raise InputError(f"{result.path} holds no frames: the run failed before its first")
        self._has_frames = kind_of(result).stores_heat
        self._whole = [faces_of(result, axis) for axis in AXES]
        self._show(windows(self._whole, zoom))
        self._names, self._remark = ["base", *region_names(settings)], ""
        self._outlines, self.units = Outlines(settings), Units(settings["material"])
        # An axis of one or two cells only stands in for a direction in which nothing varies.
        self._axes = [a for a, faces in enumerate(self._whole) if len(faces) > 3] or [0]
        self._range: tuple[float, float] | None = None  # of temperature, fixed in an animation
        self._planes = planes
        if len(self._axes) < 3:
            refuse_if_flat(planes)

    def _show(self, spans: list[tuple[float, float]]) -> None:
        """Keep to the cells within a span along each axis."""
        self._windows = spans
        self._shown = tuple(
            slice(np.searchsorted(along, low, "right") - 1, np.searchsorted(along, high))
            for along, (low, high) in zip(self._whole, spans, strict=True)
        )
        pairs = zip(self._whole, self._shown, strict=True)
        self._faces = [along[shown.start : shown.stop + 1] for along, shown in pairs]
        self._regions = self._result.grid.region.values.T[self._shown]

    def close_in(self, frame: int) -> None:
        """Zoom in on a map's hot spot, if that would hardly show."""
        values = file_of(self._result)[self._field][frame].T
        if len(self._axes) > 1 and (spans := around_hot_spot(self._whole, values, self._axes)):
            self._show(spans)
            sizes = (self._whole[axis][-1] for axis in self._axes)
            box = " × ".join(self.units.quantity(size, "m", size) for size in sizes)
            self._remark = f"A part of the box of {box}"

    def draw(self, frame: int | None, others: list[Panel]) -> Figure:
        """Draw a frame, by default the last, beside some other panels."""
        if len(self._axes) == 3:
            return self.titled(self._sliced(-1 if frame is None else frame, others))
        return self.titled(in_row(self._panels(frame) + others))

    def titled(self, figure: Figure) -> Figure:
        if not status_of(self._result).is_success:
            figure.suptitle(f"Status: {self._result.status}", color="firebrick")
        elif self._remark and len(self._axes) == 3:
            figure.suptitle(self._remark, fontsize="medium")
        return figure

    def _panels(self, frame: int | None) -> list[Panel]:
        last = len(self.times) - 1
        if len(self._axes) == 1:
            spread = np.unique(np.linspace(0, last, _MOST_PROFILES).round().astype(int))
            frames = spread.tolist() if frame is None else [frame]
            names = ["temperature", "phase" if self._is_harmonic else "heat_flux"]
            if not self._has_frames and _is_flat(self._frame(last)[0]):
                del names[0]  # as across a film with a gradient along it
            return [functools.partial(self._profiles, frames=frames, name=name) for name in names]
        temperature, flux = self._frame(last if frame is None else frame)
        time = self._time_label(last if frame is None else frame)
        title = ", ".join(filter(None, (self._remark, time)))
        return [lambda ax: self._flat_map(ax, temperature, flux, title)]

    def animate(self, path: Path) -> None:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from PIL import Image

        if len(self.times) < 2 or self._is_harmonic or path.suffix.lower() != ".gif":
            raise InputError("an animation needs a transient, and a file name that ends in .gif")
        frames = range(0, len(self.times), -(-len(self.times) // _MOST_ANIMATED))
        extremes = [(np.nanmin(t), np.nanmax(t)) for t, _ in map(self._frame, frames)]
        self._range = float(np.min(extremes)), float(np.max(extremes))
        images = []
        for frame in frames:
            is_line = len(self._axes) == 1
            figure = (
                self.titled(in_row(self._panels(frame)[:1])) if is_line else self.draw(frame, [])
            )
            figure.set_dpi(120)
            canvas = FigureCanvasAgg(figure)
            canvas.draw()
            images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
        images[0].save(path, save_all=True, append_images=images[1:], duration=100, loop=0)

    def _frame(self, frame: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a frame's temperature and flux, with x first and without the uniform axes."""
        flat = tuple(a for a in range(3) if a not in self._axes)
        temperature = file_of(self._result)[self._field][frame].T[self._shown]
        flux = whole(file_of(self._result), "heat_flux", frame).real.transpose(2, 1, 0, 3)[
            self._shown
        ]
        return temperature.mean(axis=flat), flux.mean(axis=flat)

    def _profiles(self, ax: Axes, frames: list[int], name: str) -> None:
        (axis,) = self._axes
        faces, label, window = self._along(axis)
        x = (faces[:-1] + faces[1:]) / 2
        label_layers(ax, faces, self._plane({}), self._names)
        curves = [self._frame(frame)[name == "heat_flux"] for frame in frames]
        if name == "heat_flux":
            component = int(np.abs(curves).max(axis=(0, 1)).argmax())
            factor, y_label = self.units.scale(
                f"$q_{AXES[component]}$", "W/m$^2$", np.abs(curves).max()
            )
            curves = [curve[:, component] / factor for curve in curves]
            ax.update_datalim([(x[0], 0)])  # so that a constant flux looks constant
        elif name == "phase":
            phases = file_of(self._result)[self._field.replace("amplitude", "phase")]
            line = tuple(slice(None) if a == axis else 0 for a in range(3))
            curves = [phases[frame].T[self._shown][line] for frame in frames]
            sizes = [self._frame(frame)[0] for frame in frames]
            curves = [_unwrapped(*pair) for pair in zip(curves, sizes, strict=True)]
            y_label = "Phase (degrees)"
        else:
            y_label = self.units.label(self._symbol, "K")
        colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(frames)))
        for frame, curve, colour in zip(frames, curves, colours, strict=True):
            style: Any = {
                "color": colour if len(frames) > 1 else "C0",
                "marker": "o" * (len(x) <= 25),
            }
            ax.plot(x, curve, label=self._time_label(frame), **style)
        ax.set(xlabel=label, ylabel=y_label, xlim=window)
        if name == "temperature":
            low, high = self._range or (np.nanmin(curves), np.nanmax(curves))
            margin = 0.05 * (high - low) if not _is_flat(np.array([low, high])) else 0.5
            ax.set_ylim(low - margin, high + margin)
        if self._has_frames and len(frames) == 1:
            ax.set_title(self._time_label(frames[0]))
        elif self._has_frames and name == "temperature":
            legend_above(ax)

    def _flat_map(self, ax: Axes, temperature: np.ndarray, flux: np.ndarray, title: str) -> None:
        axes, label = self._axes, self.units.label(self._symbol, "K")
        across_plane = 3 - sum(axes)
        if not (_in_plane(flux, axes).any() or self._has_frames) and flux.any():  # as along a wire
            factor, label = self.units.scale(
                f"$q_{AXES[across_plane]}$", "W/m$^2$", np.abs(flux).max()
            )
            shares = self._result.grid.open_share.values.T[self._shown].mean(axis=across_plane)
            temperature = 0 * temperature + flux[..., across_plane] / factor * inverse(shares)
        norm = self._norm(temperature)
        faces, windows = self._map(ax, temperature, axes, {}, cmap=_HEAT, norm=norm)
        draw_streamlines(ax, faces, windows, _in_plane(flux, axes), np.isnan(temperature))
        label_regions(ax, faces, windows, self._plane({}), self._names)
        aspect = np.ptp(windows[0]) / np.ptp(windows[1])
        ax.set(title=title, aspect="equal" if 1 / 6 < aspect < 6 else "auto")
        ax.xaxis.set_major_locator(MaxNLocator(4))
        _colour_bar(ax, norm, label, _BAR)

    def _sliced(self, frame: int, others: list[Panel]) -> Figure:
        """Draw slices of the temperature, and beneath them those of any regions."""
        temperature, flux = self._frame(frame)
        hottest = np.unravel_index(np.nanargmax(temperature), temperature.shape)
        centres = [faces[n : n + 2].mean() for faces, n in zip(self._faces, hottest, strict=True)]
        planes = slices(self._planes, np.array(centres), self._windows)
        has_regions, norm = len(self._names) > 1, self._norm(temperature)
        figure, (upper, *lower) = figure_of(planes, self._windows, 1 + has_regions, others, 0.6)
        shown = []
        for n, plane in enumerate(planes):
            axis, axes = plane.axis, plane.others
            layer = int(np.searchsorted(self._faces[axis][1:-1], plane.place))
            values, fixed = temperature.take(layer, axis), {axis: layer}
            faces, windows = self._map(upper[n], values, axes, fixed, cmap=_HEAT, norm=norm)
            upper[n].set_title(plane.title(self.units, self._windows[axis][1]))
            if has_regions:
                self._map(lower[0][n], fills(self._plane(fixed)), axes, fixed)
                shown.append(self._plane(fixed).ravel())
            else:  # among regions, they would hide the device
                in_plane = _in_plane(flux.take(layer, axis), axes)
                draw_streamlines(upper[n], faces, windows, in_plane, np.isnan(values))
        if self._has_frames:
            upper[0].set_title(f"{self._time_label(frame)}\n{upper[0].get_title()}")
        bar_width = _BAR * (upper[-1].get_box_aspect() or 1)
        _colour_bar(upper[-1], norm, self.units.label(self._symbol, "K"), bar_width)
        if has_regions:
            keys = keys_to(np.concatenate(shown), self._names)
            lower[0][-1].legend(
                [*keys.values()], [*keys], loc="center left", bbox_to_anchor=(1, 0.5)
            )
        return figure

    def _map(
        self, ax: Axes, values: np.ndarray, axes: list[int], fixed: dict[int, int], **scale: Any
    ) -> tuple[tuple[np.ndarray, ...], tuple[np.ndarray, ...]]:
        """Paint the cells of a plane and its outlines. Return its faces and limits, as drawn."""
        (x, x_label, across), (y, y_label, up) = map(self._along, axes)
        ax.pcolormesh(x, y, values.swapaxes(0, 1), rasterized=True, **scale)
        plane = dict.fromkeys(axes) | {
            a: self._faces[a][n : n + 2].mean() for a, n in fixed.items()
        }
        unit = self._faces[axes[0]][-1] / x[-1]
        self._outlines.draw(ax, self._plane(fixed), (x, y), plane, unit)
        ax.set(xlabel=x_label, ylabel=y_label, xlim=across, ylim=up)
        return (x, y), (across, up)

    def _norm(self, values: np.ndarray) -> Normalize:
        return Normalize(*(self._range or (np.nanmin(values), np.nanmax(values))))

    def _along(self, axis: int) -> tuple[np.ndarray, str, np.ndarray]:
        """Return the faces, label and limits of an axis, in its unit."""
        size = max(self._windows[a][1] for a in self._axes)
        factor, label = self.units.scale(f"${AXES[axis]}$", "m", size)
        return self._faces[axis] / factor, label, np.array(self._windows[axis]) / factor

    def _plane(self, fixed: dict[int, int]) -> np.ndarray:
        """Return the regions on the axes that are drawn."""
        return self._regions[
            tuple(fixed.get(a, slice(None) if a in self._axes else 0) for a in range(3))
        ]

    def _time_label(self, frame: int) -> str:
        if self._is_harmonic:
            return f"$f$ = {self.units.quantity(self.times[frame], 'Hz', self.times[frame])}"
        time = self.units.quantity(self.times[frame], "s", self.times[frame] or self.times[-1])
        return f"$t$ = {time}" if self._has_frames else ""
