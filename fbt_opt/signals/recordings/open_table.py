"""Opening any file that holds a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from fbt_opt.model import checks
from fbt_opt.signals.recordings import containers
from fbt_opt.signals.recordings.read_options import ReadOptions
from fbt_opt.signals.recordings.table import Table
from fbt_opt.signals.recordings.text_table import TextTable
from fbt_opt.signals.recordings.typed_table import numpy_table, parquet_table
from fbt_opt.signals.recordings.workbook import export_sheet


@contextmanager
def open_table(path: Path, options: ReadOptions) -> Iterator[Table]:
    """Yield the table in a file. A packed one is unpacked once, into a temporary folder."""
    name, kind, facts = str(path), containers.format_of(path), {}
    with TemporaryDirectory(prefix="fbt-opt-", ignore_cleanup_errors=True) as folder:
        if kind not in ("zip", "npz"):
            checks.unused("unless the file is a zip archive or an .npz", member=options.member)
        if kind in containers.PACKED:
            member, inner = "", Path(folder, "unpacked")
            if kind == "zip":
                member = containers.choose(name, "member", options.member, containers.members(path))
                options = replace(options, member=None)
            containers.unpack(path, name, kind, member, inner)
            facts["packed as"] = f"{kind}, member {member!r}" if member else kind
            path, kind = inner, containers.format_of(inner)
        table = _table(path, name, kind, options, Path(folder))
        table.facts = {"format": kind, **facts, **table.facts}
        if step := table.stated_step:
            table.facts["stated step"] = f"{step.seconds:g} s, from {step.source}"
        yield table


def _table(path: Path, name: str, kind: str, options: ReadOptions, folder: Path) -> Table:
    if kind in (*containers.PACKED, "WAV"):
        raise containers.unreadable(name, f"a packed {kind} file, which must be unpacked first")
    if kind not in ("text", "workbook", "Parquet", "NumPy", "npz"):
        raise containers.unreadable(name, kind)
    if kind != "workbook":
        checks.unused("unless the file is a workbook", sheet=options.sheet)
    if kind == "text":
        return TextTable(path, name, options)
    checks.unused("unless the file is text", encoding=options.encoding, delimiter=options.delimiter)
    if kind == "workbook":
        sheet = export_sheet(path, name, options.sheet, folder / "sheet")
        table = TextTable(
            folder / "sheet", name, replace(options, encoding="utf-8", delimiter="\t")
        )
        del table.facts["encoding"], table.facts["delimiter"]
        table.facts = {"sheet": sheet, **table.facts}
        return table
    checks.unused(
        f"for a {kind} file",
        decimal=options.decimal,
        header_row=options.header_row,
        skip_rows=options.skip_rows,
        wrapped=options.wrapped,
    )
    if kind == "Parquet":
        return parquet_table(path, name)
    if kind == "NumPy":
        return numpy_table({"": path}, name)
    keys = [member.removesuffix(".npy") for member in containers.members(path)]
    if options.member is not None:
        keys = [containers.choose(name, "member", options.member, keys)]
    arrays, size = {key: folder / f"{number}.npy" for number, key in enumerate(keys)}, 0
    for key, target in arrays.items():
        containers.unpack(path, name, kind, f"{key}.npy", target)
        size += target.stat().st_size
        containers.check_size(name, size)
    return numpy_table(arrays, name)
