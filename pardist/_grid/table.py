"""Records of arrays that are cut and joined together."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Table:
    """Arrays whose last axis counts the same things."""

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = ([getattr(part, field.name) for part in parts] for field in fields(cls))
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[..., chosen] for field in fields(self)))
