"""The arguments of every command that reads a recording."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

SignalFile = Annotated[
    str, Argument(help="A table (text, workbook, Parquet, NumPy) or a WAV file.")
]


def _shared(
    *,
    column: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A signal's name, or number from 1. Repeatable. Default: all."),
    ] = None,
    fs: Annotated[
        float | None, Option("--fs", metavar="HZ", help="The rate, if the file does not give it.")
    ] = None,
    time_column: Annotated[
        str | None, Option(metavar="NAME", help="The column of time, or 'none' to trust --fs.")
    ] = None,
    time_unit: Annotated[
        str | None, Option(metavar="UNIT", help="d, h, min, s, ms, us, ns or ps.")
    ] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="'.' or ','.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.")] = None,
    header_row: Annotated[
        str | None,
        Option(metavar="ROW", help="The row of names, from 1; A:B for several; or 'none'."),
    ] = None,
    skip_rows: Annotated[
        int | None, Option(metavar="N", help="Rows at the top to leave unread.")
    ] = None,
    delimiter: Annotated[
        str | None, Option(metavar="MARK", help="One character, 'tab' or 'space'.")
    ] = None,
    sheet: Annotated[
        str | None, Option(metavar="NAME", help="A workbook's sheet, or its number from 1.")
    ] = None,
    member: Annotated[
        str | None, Option(metavar="NAME", help="The file in a zip, or the array in an .npz.")
    ] = None,
    wrapped: Annotated[
        bool | None,
        Option("--wrapped/--no-wrapped", help="Whether each row continues one signal."),
    ] = None,
    strict: Annotated[
        bool, Option("--strict", help="Refuse uneven time and missing values.")
    ] = False,
) -> None:
    """Only the signature is used."""


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the shared options in place of the `**reading` that receives them.

    An option that the command has itself is left as it is.
    """
    signature = inspect.signature(command)
    *own, _ = signature.parameters.values()
    offered = inspect.signature(_shared).parameters.values()
    shared = [option for option in offered if option.name not in signature.parameters]
    described: Any = command
    described.__signature__ = signature.replace(parameters=[*own, *shared])
    described.__annotations__ |= {option.name: option.annotation for option in shared}
    return command
