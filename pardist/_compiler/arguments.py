"""How a kernel gets its arguments: as one array of 64-bit words.

    array   address, then shape        table (a NamedTuple)   the address of its own words
    number  itself                     tuple                  nothing: its length is a constant

A kind says which of these a value is, and is all that the compiler needs to know of it.
"""

import struct
from array import array
from typing import Any

import numpy as np

ENTRY = "pardist_kernel"  # the name of the function that takes the words
LONGEST_TUPLE = 16  # a kernel has room on its stack for so many moments; what is unused is free
Kind = tuple[Any, ...]


class Packer:
    """A packer of arguments. It remembers the last table in each place, as most calls repeat it."""

    def __init__(self) -> None:
        self._tables: dict[int, tuple[Any, Packer, Kind, array]] = {}

    def pack(self, values: tuple[Any, ...]) -> tuple[Kind, array]:
        kinds, words = list[Kind](), array("q")
        for place, value in enumerate(values):
            if isinstance(value, np.ndarray):
                if not value.flags.c_contiguous:
                    raise ValueError(f"argument {place} of a kernel is not contiguous")
                kinds.append(("array", value.dtype.char, value.ndim))
                words.extend((value.ctypes.data, *value.shape))
            elif hasattr(value, "_fields"):
                kind, own = self._table(place, value)
                kinds.append(kind)
                words.append(own.buffer_info()[0])
            elif value is None:
                kinds.append(("none",))
            elif isinstance(value, tuple):
                if len(value) > LONGEST_TUPLE:
                    raise ValueError(
                        f"argument {place} of a kernel has {len(value)} entries, but there is room "
                        f"for {LONGEST_TUPLE}; raise LONGEST_TUPLE"
                    )
                kinds.append(("tuple", len(value)))
            elif isinstance(value, float):
                kinds.append(("float",))
                words.frombytes(struct.pack("d", value))
            else:
                kinds.append(("integer",))
                words.append(int(value))
        return tuple(kinds), words

    def _table(self, place: int, table: Any) -> tuple[Kind, array]:
        if place not in self._tables or self._tables[place][0] is not table:
            inner = Packer()  # which owns the words of tables within this one
            kinds, words = inner.pack(table)
            self._tables[place] = table, inner, ("table", table._fields, kinds), words
        return self._tables[place][2:]


def word_count(kind: Kind) -> int:
    return 1 + kind[2] if kind[0] == "array" else int(kind[0] not in ("tuple", "none"))


def in_double(kinds: Kind) -> Kind:
    """Return the kinds with each array of single precision in double."""
    if kinds[:2] == ("array", "f"):
        return "array", "d", kinds[2]
    return tuple(in_double(part) if isinstance(part, tuple) else part for part in kinds)
