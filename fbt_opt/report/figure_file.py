"""Checking and writing figure files. Importing this does not import Matplotlib."""

from __future__ import annotations

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fbt_opt.model import checks
from fbt_opt.model.printable import printable
from fbt_opt.store.files import PathLike, atomic_path, check_writable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Leaving out the date and the software's version lets two runs write the same bytes.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {"Software": None},
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
}


def check_figure_path(path: PathLike | None, *, force: bool, name: str = "plot") -> None:
    """Refuse, before any work is done, a figure that could not be written."""
    if path is not None:
        if _format(path) not in _METADATA:
            raise checks.refuse(name, "end in .png, .svg or .pdf", str(path))
        check_writable(path, force=force)


def save_figure(figure: Figure, path: PathLike, *, force: bool) -> None:
    """Write `figure` atomically, in the format that the name's ending asks for."""
    import matplotlib
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        text.set_text(printable(text.get_text()))
    kind = _format(path)
    with (
        atomic_path(path, force=force) as scratch,
        matplotlib.rc_context({"svg.hashsalt": "fbt-opt", "pdf.fonttype": 42}),
        warnings.catch_warnings(),
    ):
        # A letter that the font lacks shows as a box, which says so more plainly than the warning.
        warnings.filterwarnings("ignore", message="Glyph .* missing")
        figure.savefig(scratch, format=kind, dpi=140, metadata=_METADATA[kind])
        if kind == "png":
            _shrink_png(scratch)


def _shrink_png(path: Path) -> None:
    """Keep the 256 commonest colours, which cuts the file to a third.

    Pillow's own quantisers would shift the flat colours too, and tint the greys.
    """
    import numpy as np
    from PIL import Image

    with Image.open(path) as image:
        pixels = np.array(image.convert("RGBA"))
    packed, where, counts = np.unique(pixels.view("u4"), return_inverse=True, return_counts=True)
    colours = packed.view("u1").reshape(-1, 4)[:, :3].astype("i4")
    palette = colours[np.argsort(-counts, kind="stable")[:256]]
    nearest = ((palette**2).sum(axis=1) - 2 * colours @ palette.T).argmin(axis=1).astype("u1")
    small = Image.fromarray(nearest[where].reshape(pixels.shape[:2]))
    small.putpalette(palette.astype("u1").tobytes())
    small.save(path, "png", optimize=True)


def _format(path: PathLike) -> str:
    return Path(path).suffix.lower().removeprefix(".")
