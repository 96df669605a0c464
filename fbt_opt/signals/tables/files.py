"""Opening any file that holds a table."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fbt_opt.model import checks
from fbt_opt.model.errors import InputError
from fbt_opt.signals.tables import containers
from fbt_opt.signals.tables.options import KnownColumns, ReadOptions
from fbt_opt.signals.tables.table import Table
from fbt_opt.signals.tables.text_table import TextTable
from fbt_opt.signals.tables.typed_files import numpy_table, parquet_table
from fbt_opt.signals.tables.wav import open_wav
from fbt_opt.signals.tables.workbook import export_sheet

# The options that each format can use.
_OF_SHEETS = {"decimal", "header_row", "skip_rows", "wrapped"}
_OPTIONS = {
    "text": _OF_SHEETS | {"encoding", "delimiter"},
    "workbook": _OF_SHEETS | {"sheet"},
    "Parquet": set(),
    "NumPy": set(),
    "npz": {"member"},
    "WAV": set(),
}


@contextmanager
def open_table(
    path: Path, options: ReadOptions, known: KnownColumns | None = None
) -> Iterator[Table]:
    """Yield the table in a file. A packed one is unpacked once, into a temporary folder."""
    containers.check_exists(path)
    name, kind, facts = str(path), containers.format_of(path), {}
    if kind == "pipe" and known is None:
        raise InputError(f"cannot read {name}: it is a pipe, and a recording must be a file")
    limit = known.most_bytes if known else containers.MAX_UNPACKED_BYTES
    if known:
        containers.check_size(name, path.stat().st_size, limit)
    with ExitStack() as stack:
        scratch = TemporaryDirectory(prefix="fbt-opt-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))
        if kind in containers.PACKED:
            member, inner = "", folder / "unpacked"
            if kind == "zip":
                member = containers.choose(name, "member", options.member, containers.members(path))
                options = replace(options, member=None)
            containers.unpack(path, name, kind, member, inner, limit)
            facts["packed as"] = f"{kind}, member {member!r}" if member else kind
            path, kind = inner, containers.format_of(inner)
        _check_options(name, kind, options)

        table: Table
        if kind == "text":
            table = TextTable(path, name, options, known)
        elif kind == "workbook":
            table = _sheet(path, name, options, known, folder / "sheet")
        elif kind == "Parquet":
            table = parquet_table(path, name, limit)
        elif kind == "NumPy":
            table = numpy_table({"": path}, name)
        elif kind == "npz":
            table = numpy_table(_unpacked_arrays(path, name, options.member, folder, limit), name)
        else:
            table = stack.enter_context(open_wav(path, name))
        table.facts = {"format": kind, **facts, **table.facts}
        if (step := table.stated_step) and not step.is_exact:
            table.facts["stated step"] = f"{step.seconds:g} s, from {step.source}"
        yield table


def _check_options(name: str, kind: str, options: ReadOptions) -> None:
    """Refuse a format that is not read, and an option that this one would ignore."""
    if kind in containers.PACKED:
        raise containers.unreadable(name, f"a packed {kind} file, which must be unpacked first")
    if kind not in _OPTIONS:
        raise containers.unreadable(name, kind)
    others = {key: value for key, value in asdict(options).items() if key not in _OPTIONS[kind]}
    checks.unused(f"for a {kind} file", **others)


def _sheet(
    path: Path, name: str, options: ReadOptions, known: KnownColumns | None, target: Path
) -> Table:
    """Return a workbook's sheet, whose layout is found by the same rules as a text file's."""
    sheet, margin = export_sheet(path, name, options.sheet, target)
    table = TextTable(target, name, replace(options, encoding="utf-8", delimiter="\t"), known)
    table.columns = [replace(column, margin=margin) for column in table.columns]
    del table.facts["encoding"], table.facts["delimiter"]
    table.facts = {"sheet": sheet, **table.facts}
    return table


def _unpacked_arrays(
    path: Path, name: str, member: str | None, folder: Path, limit: int
) -> dict[str, Path]:
    """Unpack the arrays of an npz file, or the one `member`, into `folder`."""
    keys = [each.removesuffix(".npy") for each in containers.members(path)]
    if member is not None:
        keys = [containers.choose(name, "member", member, keys)]
    arrays, size = {key: folder / f"{number}.npy" for number, key in enumerate(keys)}, 0
    for key, target in arrays.items():
        containers.unpack(path, name, "npz", f"{key}.npy", target, limit)
        size += target.stat().st_size
        containers.check_size(name, size, limit)
    return arrays
