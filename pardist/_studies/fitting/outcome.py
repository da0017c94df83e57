"""What a fit returns."""

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pardist._case.schema import Case
from pardist._case.stack import Stack
from pardist._notebooks import as_html
from pardist._running.descriptions import table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Estimate:
    """A fitted value and its standard error, in SI units.

    Attributes:
        errors: The parts of the error, which add in squares: from the `data`, and from each
            uncertain input by its name.
    """

    value: float
    error: float
    errors: dict[str, float]

    def __str__(self) -> str:
        if math.isinf(self.error):
            return f"{self.value:.5g}, with an unknown error"
        parts = ", ".join(f"{part:.2g} from {cause}" for cause, part in self.errors.items())
        return f"{self.value:.5g} +- {self.error:.2g}" + f" ({parts})" * (len(self.errors) > 1)


@dataclass(frozen=True)
class Fit:
    """The outcome of `fit`.

    Attributes:
        is_converged: Whether the search came to rest with every value within reach.
        parameters: By name, with `value` and `error`.
        correlation: Between the parameters, in their order.
        residual_rms: The root mean square of measured less fitted values.
        case: The case with the fitted values.
        axis, quantity: The names of the first column and of what was compared, with their units.
        places, measured, fitted: Those two columns in the rows that were used, and the case's.
        sensitivities: By name, the change in the fitted values with the parameter's logarithm.
        warnings: What makes the values doubtful.
        remarks: How the data were read.
    """

    is_converged: bool
    parameters: dict[str, Estimate]
    correlation: list[list[float]]
    residual_rms: float
    case: Case | Stack
    axis: tuple[str, str]
    quantity: tuple[str, str]
    places: np.ndarray
    measured: np.ndarray
    fitted: np.ndarray
    sensitivities: dict[str, np.ndarray]
    warnings: list[str]
    remarks: list[str]

    def plot(self) -> "Figure":
        """Draw the data, the fit, residuals and sensitivities, and return Matplotlib's figure."""
        from pardist._plots.fit import draw_fit

        return draw_fit(self, list(self.parameters))

    def __str__(self) -> str:
        notes = (f"note: {remark}" for remark in self.remarks)
        return "\n".join([self._title(), table(self._rows()), *notes])

    def _repr_html_(self) -> str:
        return as_html(self._title(), self._rows(), self.warnings)

    def _title(self) -> str:
        return (
            f"fitted to the {self.quantity[0]} in {len(self.places)} rows; values are in SI units"
        )

    def _rows(self) -> dict[str, str]:
        rows, names = {k: str(own) for k, own in self.parameters.items()}, list(self.parameters)
        for a, b in itertools.combinations(range(len(names)), 2):
            rows[f"correlation of {names[a]}, {names[b]}"] = f"{self.correlation[a][b]:.3f}"
        residual = f"{self.residual_rms:.3g} {self.quantity[1]}".strip()
        return rows | {"residual": f"{residual} (root mean square)"}
