"""Add the other angle groups' parts to sums over ordinates."""

import numpy as np

from pardist._kernels.compiler import inline
from pardist._kernels.pointers import call
from pardist._kernels.tables import Work

Part = tuple[np.ndarray, np.ndarray, int, int]  # stands for sums[slots[first:last]]


@inline
def pack(part: Part, start: int, work: Work) -> int:
    """Into the message. Returns where it ends there."""
    sums, slots, first, last = part
    for n in range(first, last):
        for m in range(sums.shape[1]):
            work.message[start + m] = sums[slots[n], m]
        start += sums.shape[1]
    return start


@inline
def unpack(part: Part, start: int, work: Work) -> int:
    sums, slots, first, last = part
    for n in range(first, last):
        for m in range(sums.shape[1]):
            sums[slots[n], m] = work.message[start + m]
        start += sums.shape[1]
    return start


@inline
def sum_message(count: int, work: Work) -> None:
    words = work.allreduce
    if call(words[0], (words[1], words[2], count, words[3], words[4], words[5])):
        raise RuntimeError


@inline
def complete(part: Part, work: Work) -> None:
    if len(work.allreduce):
        sum_message(pack(part, 0, work), work)
        unpack(part, 0, work)


@inline
def complete_both(first: Part, second: Part, work: Work) -> None:
    """In one message."""
    if len(work.allreduce):
        sum_message(pack(second, pack(first, 0, work), work), work)
        unpack(second, unpack(first, 0, work), work)
