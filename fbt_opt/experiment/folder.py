"""A results folder: its manifest, and replacing the files that the manifest lists."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from fbt_opt.experiment.results import FORMAT, MANIFEST, digest
from fbt_opt.model.errors import InputError
from fbt_opt.store.files import read_text
from fbt_opt.store.folders import is_inner_name, is_plain_file, locked


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return the manifest of stored results."""
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} holds no results: it has no {MANIFEST}")
    try:
        manifest = json.loads(read_text(path, "manifest"))
        whole = isinstance(manifest["sha256"], dict) and isinstance(manifest["experiment"], dict)
        if whole and manifest["format"] == FORMAT and all(map(is_inner_name, _files(manifest))):
            return dict(manifest)
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError(f"{path} is broken, or needs a newer fbt-opt")


def _files(manifest: dict[str, Any]) -> dict[str, str]:
    """Return the SHA-256 of every file that the run wrote."""
    return manifest["sha256"] | manifest.get("unchecked", {})


@contextmanager
def replacing(out: Path, *, force: bool) -> Iterator[Path]:
    """Yield an empty folder, whose files replace the results in `out` if the block succeeds."""
    with locked(out, "run") as folder:
        if folder.is_empty():
            yield folder.scratch
            folder.replace()
            return
        if not (out / MANIFEST).exists():
            raise InputError(
                f"{out} holds files that are not results; give an empty or new folder as `out`"
            )
        if not force:
            raise InputError(
                f"{out} already holds results; give `force` to replace them, or `check`"
            )
        stored = _files(read_manifest(out))
        yield folder.scratch
        # An edited file gives way to its new version. If it has none, it stays as the user's.
        old = [
            name
            for name, sha256 in stored.items()
            if (folder.scratch / name).exists()
            or (is_plain_file(out / name) and digest(out / name) == sha256)
        ]
        folder.replace([MANIFEST, *old])
