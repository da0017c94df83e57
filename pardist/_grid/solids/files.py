"""Reading the file of a shape, or the text that stands for it in a stored case."""

import base64
import contextlib
import zlib
from collections.abc import Iterator
from pathlib import Path

from pardist._errors import Key

INLINE = "data:application/zlib;base64,"
MAX_BYTES = 1 << 28


class ShapeFault(ValueError):
    """What is wrong with a shape, at a key of its section."""

    def __init__(self, key: Key, message: str) -> None:
        super().__init__(message)
        self.key = key


def packed(contents: bytes) -> str:
    return INLINE + base64.b64encode(zlib.compress(contents, 1)).decode()


def unpacked(text: str) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text.removeprefix(INLINE)), MAX_BYTES)


def contents_of(path: Path) -> bytes:
    try:
        if (size := path.stat().st_size) > MAX_BYTES:
            message = f"{path} has {size / 2**20:.0f} MiB, over the limit of {MAX_BYTES >> 20}"
            raise ShapeFault(("file",), message)
        if not path.is_file():  # a device could be read without end
            raise ShapeFault(("file",), f"{path} is not a file")
        return path.read_bytes()
    except OSError as error:
        raise ShapeFault(("file",), f"cannot read {path}: {error.strerror}") from None


@contextlib.contextmanager
def reading(name: object, kinds: str) -> Iterator[None]:
    """Blame a file for whatever its library raises."""
    try:
        yield
    except (ShapeFault, MemoryError):
        raise
    except Exception:
        raise ShapeFault(
            ("file",), f"cannot read {name}: it is damaged, or is no {kinds}"
        ) from None
