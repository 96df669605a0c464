"""`fbt-opt explore`."""

from typing import Annotated

from typer import Argument, Option

import fbt_opt
from fbt_opt.cli import options


def explore(
    folder: Annotated[str, Argument(help="The --out folder of a sweep or a search.")],
    out: Annotated[str, Option(metavar="FILE", help="The .html page to write.")],
    force: options.Force = False,
) -> None:
    """Make an interactive page of a sweep or a search.

    The page is one file, and needs no server and no network.

    \b
    Example:
      fbt-opt sweep --out grid
      fbt-opt explore grid --out grid.html
    """
    page = fbt_opt.explore(folder, out=out, force=force)
    print(f"Wrote {page} ({page.stat().st_size / 1e6:.1f} MB). Open it in a browser.")
