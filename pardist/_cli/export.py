"""`pardist export` writes a result as CSV."""

from argparse import Namespace
from pathlib import Path

from pardist._case.text import printable
from pardist._output.export import export
from pardist._output.result import open_result


def execute(arguments: Namespace) -> int:
    path = arguments.output or Path(arguments.result.stem + ".csv")
    with open_result(arguments.result) as result:
        export(result, path, arguments.table)
    print(printable(f"wrote {path}"))
    return 0
