"""What a reader makes of a file."""

from dataclasses import dataclass

import numpy as np

from pardist._materials.stated import Stated
from pardist._physics.bands import Bands


@dataclass(frozen=True)
class Modes:
    bands: Bands  # one for each mode
    alignment: np.ndarray | None = None  # the cosine between velocity and wave vector, if not 1
    stated: Stated | None = None
