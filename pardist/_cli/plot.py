"""`pardist plot` draws a result."""

from argparse import Namespace
from pathlib import Path

from pardist._case.text import printable
from pardist._case.values import to_number
from pardist._errors import InputError
from pardist._output.result import open_result
from pardist._plots.result import plot


def execute(arguments: Namespace) -> int:
    suffix = ".gif" if arguments.kind == "animation" else ".png"
    path = arguments.output or Path(arguments.result.stem + suffix)
    try:
        option, unit = ("frequency", "Hz") if arguments.frequency else ("time", "s")
        time = None if vars(arguments)[option] is None else to_number(vars(arguments)[option], unit)
    except ValueError as error:
        raise InputError(f"--{option}: {error}") from None
    with open_result(arguments.result) as result:
        plot(
            result,
            path,
            arguments.kind,
            time,
            "lattice_" * arguments.lattice + "temperature",
            arguments.zoom,
            arguments.slice,
        )
    print(printable(f"wrote {path}"))
    return 0
