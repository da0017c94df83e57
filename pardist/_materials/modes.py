"""What a reader is asked, and what it makes of a file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pardist._case.material import Material
from pardist._case.schema import Case, origin_of, refusal
from pardist._errors import InputError, Key
from pardist._materials.stated import Stated
from pardist._physics.bands import Bands
from pardist._physics.media import Spectrum


@dataclass(frozen=True)
class Modes:
    bands: Bands  # one for each mode
    alignment: np.ndarray | None = None  # the cosine between velocity and wave vector, if not 1
    stated: Stated | None = None
    spectrum: Spectrum | None = None


@dataclass(frozen=True)
class Request:
    """One material of a case, for a reader."""

    case: Case
    key: Key
    material: Material

    def refusal(self, name: str, message: str) -> InputError:
        return refusal(self.case, (*self.key, name), message)

    def locate(self, name: str | None) -> Path:
        return origin_of(self.case).locate(str(name))
