from types import SimpleNamespace

import numpy as np
import pytest

from fbt_opt.signals.recordings.open_table import open_table
from fbt_opt.signals.recordings.read_options import ReadOptions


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
                if column.kind != "text":
                    is_stamp = column.kind == "stamp"
                    blocks = (
                        table.seconds(column, None, True) if is_stamp else table.numbers(column)
                    )
                    values[column.heading] = np.concatenate([part for part, _ in blocks]).tolist()
            rows = np.concatenate([block.rows for block in table.blocks()]).tolist()
        return SimpleNamespace(table=table, values=values, rows=rows, notes=" ".join(table.notes))

    return read
