"""MPI start-up, collective operations and failure. The only place that starts or aborts MPI."""

import contextlib
import ctypes
import functools
import math
import os
import re
import sys
import time
import traceback
import weakref
from collections.abc import Callable, Iterator
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from pardist._errors import InputError, PardistError

T = TypeVar("T")

_LAUNCHED_SIZE = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE")
# A launcher tells its ranks of each other through variables. Any that might be one counts.
_OF_A_LAUNCHER = re.compile(r"MPI|PMI|RANK|^(SLURM|PBS|LSB|ALPS|PALS|FLUX|HYDRA|MPT|MP|MV2)_")
_MOST_SUMMED = 1 << 26  # values in one message


class Team:
    """A communicator. A team of one sends nothing, and so needs no MPI library."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.Get_rank() if comm is not None else 0
        self.size: int = comm.Get_size() if comm is not None else 1
        self.is_root = self.rank == 0

    @functools.cached_property
    def _bulk(self) -> Any:
        """The communicator for values of any size: plain messages end at 2 GiB."""
        from mpi4py.util import pkl5

        return pkl5.Intracomm(self.comm)

    def split(self, colour: int) -> "Team":
        """Return the team of the ranks that give the same colour, in their present order."""
        if self.size == 1:
            return self
        team = Team(self.comm.Split(colour, self.rank))
        weakref.finalize(team, team.comm.free).atexit = False
        return team

    def ranks_on_node(self) -> int:
        """Return how many of its ranks share this one's memory. All ranks call it."""
        if self.size == 1:
            return 1
        from mpi4py import MPI

        node = self.comm.Split_type(MPI.COMM_TYPE_SHARED)
        count = node.Get_size()
        node.free()
        return count

    def sum_in_place(self, array: np.ndarray) -> np.ndarray:
        if self.size > 1:
            from mpi4py import MPI

            flat = array.reshape(-1)
            for start in range(0, max(flat.size, 1), _MOST_SUMMED):
                self.comm.Allreduce(MPI.IN_PLACE, flat[start : start + _MOST_SUMMED])
            if not array.flags.c_contiguous:
                array[...] = flat.reshape(array.shape)
        return array

    def allreduce_words(self, values: np.ndarray) -> np.ndarray:
        """Return the address of MPI_Allreduce and its arguments but the count.

        Compiled code sums `values` in place with them, as Python would take ten times as long."""
        from mpi4py import MPI

        function = ctypes.cast(ctypes.CDLL(MPI.__file__).MPI_Allreduce, ctypes.c_void_p).value or 0
        handles = (thing.handle for thing in (MPI.DOUBLE, MPI.SUM, self.comm))
        words = function, int(MPI.IN_PLACE), values.ctypes.data, *handles
        return np.array([word % 2**64 for word in words], np.uint64).view(np.int64)

    def callback(self, action: Callable[[], object]) -> Any:
        """Wrap an action for compiled code to call at its `address`, for as long as it is kept."""

        @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t)
        def function(_: int) -> int:
            try:
                action()
            except BaseException as error:  # it cannot be raised through the kernel
                self.abort(error)
            return 0

        address = ctypes.c_void_p.from_buffer(function).value  # a cast would make it a cycle
        return SimpleNamespace(kept=function, address=address)

    def sum(self, value: T) -> T:
        """Add a value over the ranks, along a fixed tree so that rounding is always the same."""
        return self.comm.allreduce(value) if self.size > 1 else value

    def largest(self, values: ArrayLike) -> float:
        """Return the largest of all ranks' values, or zero if none is above that."""
        return max(self.allgather(float(np.max(values, initial=0))))

    def any(self, truths: ArrayLike) -> bool:
        """Tell whether any of all ranks' truths holds."""
        return any(self.allgather(bool(np.any(truths))))

    def extremes(self, values: np.ndarray) -> tuple[float, float]:
        """Return the lowest and the highest of all ranks' values."""
        ends = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
        lowest, highest = zip(*self.allgather(ends), strict=True)
        return min(lowest), max(highest)

    def norm(self, vector: np.ndarray) -> float:
        """Return the length of a vector that the ranks share."""
        return math.sqrt(self.sum(float(np.vdot(vector, vector))))

    def allgather(self, value: T) -> list[T]:
        """Return every rank's value, which should be small."""
        return self.comm.allgather(value) if self.size > 1 else [value]

    def alltoall(self, values: list[T]) -> list[T]:
        return self._bulk.alltoall(values) if self.size > 1 else values

    def trade(self, rows: np.ndarray, sent: np.ndarray, received: np.ndarray) -> np.ndarray:
        """Send that many rows to each rank in turn, and return those that arrive."""
        if self.size == 1:
            return rows
        width = rows.shape[1]
        arrived = np.empty((received.sum(), width), rows.dtype)
        self.comm.Alltoallv((rows, sent * width), (arrived, received * width))
        return arrived

    def gather(self, value: T) -> list[T]:
        """Return every rank's value on the root, and nothing elsewhere."""
        return (self._bulk.gather(value) or []) if self.size > 1 else [value]

    def scatter(self, values: list[T]) -> T:
        return self._bulk.scatter(values if self.is_root else None) if self.size > 1 else values[0]

    def broadcast(self, value: T) -> T:
        return self._bulk.bcast(value) if self.size > 1 else value

    def on_root(self, action: Callable[[], T]) -> T:
        """Act on the root alone; all ranks get the outcome, be it a value or an error."""
        with self.together():
            value = action() if self.is_root else None
        return self.broadcast(value)  # type: ignore[return-value]

    @contextlib.contextmanager
    def together(self) -> Iterator[None]:
        """Make all ranks raise a known failure that any meets. The body must not communicate."""
        failure = None
        try:
            yield
        except PardistError as error:
            failure = error
        for error_of_rank in self.allgather(failure):
            if error_of_rank is not None:
                raise self.shared(error_of_rank)

    @contextlib.contextmanager
    def alike(self) -> Iterator[None]:
        """Mark bad input as known to all ranks, in a body in which they all take the same steps."""
        try:
            yield
        except InputError as error:
            raise self.shared(error) from None

    def shared(self, error: PardistError) -> PardistError:
        """Mark an error as one that every rank of this team raises at the same point."""
        error.ranks, error.speaks = self.size, self.is_root
        return error

    @contextlib.contextmanager
    def abort_if_alone(self) -> Iterator[None]:
        """End the job on a failure that the other ranks do not know of, as it would hang them."""
        try:
            yield
        except BaseException as error:
            if self.size == 1 or (isinstance(error, PardistError) and error.ranks >= self.size):
                raise
            self.abort(error)

    def abort(self, error: BaseException) -> None:
        known = isinstance(error, PardistError)
        report = f"{error}\n" if known else "".join(traceback.format_exception(error))
        with contextlib.suppress(OSError):
            print(f"pardist: error on rank {self.rank}: {report}", end="", file=sys.stderr)
            sys.stderr.flush()
        time.sleep(0.2)  # lets the launcher pass the message on
        self.comm.Abort(getattr(error, "exit_status", 1))


def join(comm: Any = None) -> Team:
    """Return the team of a communicator; by default, of all the ranks that were launched."""
    if comm is not None:
        return Team(comm)
    if not _may_be_launched():
        return Team()
    launched = _launched_ranks()
    if int(os.environ.get("MPI_LOCALNRANKS", 1)) > usable_cores():
        os.environ.setdefault("MPIR_CVAR_ENABLE_HEAVY_YIELD", "1")  # or waiting ranks spin
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        if launched == 1:
            return Team()
        raise InputError(
            "mpi4py finds no MPI library; load your site's MPI, or install the [mpich] extra"
        ) from None
    if launched > 1 and MPI.COMM_WORLD.Get_size() == 1:
        raise InputError(
            f"the launcher started {launched} ranks, but each finds itself alone: it does not "
            f"belong to the MPI library in use ({library()}). Use that library's own mpirun"
        )
    return Team(MPI.COMM_WORLD)


def library() -> str:
    from mpi4py import MPI

    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _may_be_launched() -> bool:
    """Tell whether there may be other ranks. If not, a run is spared the start of MPI."""
    return "mpi4py.MPI" in sys.modules or any(map(_OF_A_LAUNCHER.search, os.environ))


def _launched_ranks() -> int:
    # In a shell from 'srun --pty', the step's size says nothing about this process.
    names = _LAUNCHED_SIZE + ("SLURM_STEP_NUM_TASKS",) * ("SLURM_PTY_PORT" not in os.environ)
    return next((int(os.environ[name]) for name in names if name in os.environ), 1)
