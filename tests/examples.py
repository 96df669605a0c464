"""Running the code blocks of a manual's page."""

import re
import shlex
from pathlib import Path

_BLOCK = re.compile(r"^```(python|sh|toml|csv)\n(.*?)^```", re.M | re.S)


def blocks_of(page):
    """Return the language and the code of each block."""
    return _BLOCK.findall(page.read_text("utf-8"))


def run_examples(page, cli):
    """Run the blocks in order in the current folder, and return the names that they define.

    A TOML or CSV block is saved as example.toml or example.csv.
    """
    names = {}
    for language, code in blocks_of(page):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            for line in re.findall(r"^fbt-opt (.*)", code.replace("\\\n", " "), re.M):
                done = cli("", *shlex.split(line, comments=True))
                assert done.status == 0, (line, done.err)
        else:
            Path(f"example.{language}").write_text(code, "utf-8")
    return names
