from types import SimpleNamespace

import numpy as np
import pytest

from fbt_opt.signals.clock.dates import first_readings
from fbt_opt.signals.tables.files import open_table
from fbt_opt.signals.tables.options import ReadOptions


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a path, and return the table with its numbers by heading."""

    def read(source, **options):
        if isinstance(source, str | bytes):
            content, source = source, tmp_path / "in"
            source.write_bytes(content if isinstance(content, bytes) else content.encode())
        with open_table(source, ReadOptions(**options)) as table:
            values = {}
            for column in table.columns:
                if column.kind == "stamp":
                    values[column.heading] = first_readings(column).tolist()
                elif column.kind == "number":
                    parts = [table.numbers(block, column) for block in table.blocks()]
                    values[column.heading] = np.concatenate(parts).tolist()
            rows = np.concatenate([block.rows for block in table.blocks()]).tolist()
        notes = " ".join(table.notes + table.left_out)
        return SimpleNamespace(table=table, values=values, rows=rows, notes=notes)

    return read
