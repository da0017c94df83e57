"""Which phonons carried the heat: in the sample, beside the bulk."""

import numpy as np
from matplotlib.axes import Axes

from pardist._errors import InputError
from pardist._output.result import Result, settings_of
from pardist._plots.labels import region_names
from pardist._plots.style import Panel, Units, literal

# Of the bulk's heat. A band's flight and its drift may cancel there, and then no ratio means much.
_LEAST_SHARE = 1e-3


def spectrum_panels(result: Result, units: Units) -> list[Panel]:
    """Return the accumulation over free paths, and the suppression function."""
    bands = result.bands
    if "effective_conductivity" not in bands:
        raise InputError(
            f"{result.path} has no spectrum; that needs a steady run of this version that one "
            "gradient drives, or two opposite isothermal walls"
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        paths = (bands.group_velocity / (1 / bands.tau_resistive + 1 / bands.tau_normal)).values
    region = bands.region.values if "region" in bands else np.zeros(len(paths), int)
    is_shown = (paths > 0) & np.isfinite(paths) & np.isfinite(bands.bulk_conductivity.values)
    if not is_shown.any():
        raise InputError(f"{result.path} has no spectrum, as no phonons there meet resistance")
    names = ["base", *(regions := region_names(settings_of(result)))]
    # Each material's bands count over its own volume.
    grid, curves = result.grid, []
    widths = np.ix_(*(np.diff(grid[f"{axis}_faces"]) for axis in "zyx"))
    volumes = widths[0] * widths[1] * widths[2]
    filled_by = grid.get("material", grid.region).values
    for n in np.unique(region[is_shown]):
        shown = np.flatnonzero(is_shown & (region == n))
        by_path = shown[np.argsort(paths[shown])]
        share = (volumes * grid.open_share.values)[filled_by == n].sum() / volumes.sum()
        in_sample = bands.effective_conductivity.values[by_path] / (share or np.inf)
        label = f" of {literal(names[n])}" if regions else ""
        curves.append((label, paths[by_path], in_sample, bands.bulk_conductivity.values[by_path]))
    x_label = units.label("Mean free path", "m")

    def accumulation(ax: Axes) -> None:
        for n, (label, path, *parts) in enumerate(curves):
            edges = np.r_[path[0] / 3, path, 3 * path[-1]]
            for part, style, name in zip(parts, ("-", "--"), ("sample", "bulk"), strict=True):
                total = np.r_[0, np.cumsum(part), part.sum()]
                ax.step(edges, total, f"C{n}{style}", where="post", label=name + label)
        y_label = units.label("Accumulated conductivity", "W/m/K")
        ax.set(xscale="log", xlabel=x_label, ylabel=y_label)
        ax.legend(loc="upper left")

    def suppression(ax: Axes) -> None:
        for n, (_, path, in_sample, in_bulk) in enumerate(curves):
            carries_heat = in_bulk > _LEAST_SHARE * in_bulk.sum()
            ratios = in_sample[carries_heat] / in_bulk[carries_heat]
            ax.semilogx(path[carries_heat], ratios, f"C{n}o")
        ax.axhline(1, color="0.7", linewidth=0.6)
        ax.update_datalim([(path[0], 0)])
        ax.set(xlabel=x_label, ylabel="Suppression: sample over bulk")

    return [accumulation, suppression]
