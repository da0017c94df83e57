"""What outlasts a linear solver."""

from dataclasses import dataclass, field

from pardist._plan.precision import Precision


@dataclass
class SolverLog:
    """The precision to which a run's solves have moved, and what the user should know of them."""

    precision: Precision
    warnings: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
