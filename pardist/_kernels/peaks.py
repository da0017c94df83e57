"""The highest temperature of each cell over all steps."""

from pardist._compiler.lanes import Row, over_lanes, over_octants
from pardist._compiler.machine_code import inline
from pardist._compiler.pointers import entries
from pardist._compiler.processor import WIDTH
from pardist._kernels.angle_sums import sum_message
from pardist._kernels.relax import bundles_of, zero
from pardist._kernels.tables import MEDIUM, AngleGroups, Coefficients, Peaks


@inline
def take_temperature(values: Row, cell: int, record: int, c: Coefficients, peaks: Peaks) -> None:
    """Note a cell's temperature, while its new row is still in the cache."""
    shares = entries(peaks.shares, c.classes[record, MEDIUM])
    total = zero(c)
    for k in range(bundles_of(record, c)):
        total += shares[k] * over_octants(values[k], 0)
    peaks.present[cell] = over_lanes(total)


@inline
def keep_peaks(peaks: Peaks, groups: AngleGroups | None) -> None:
    """End a step: complete the temperatures, and keep those that are higher than before."""
    cells = len(peaks.present)
    if groups is not None:
        room = len(groups.message) - WIDTH
        for start in range(0, cells, room):
            count = min(room, cells - start)
            for n in range(count):
                groups.message[n] = peaks.present[start + n]
            sum_message(count, groups)
            for n in range(count):
                peaks.present[start + n] = groups.message[n]
    step = peaks.steps[0]
    for cell in range(cells):
        is_higher = peaks.present[cell] > peaks.highest[cell]
        peaks.when[cell] = step if is_higher else peaks.when[cell]
        peaks.highest[cell] = peaks.present[cell] if is_higher else peaks.highest[cell]
    peaks.steps[0] = step + 1
