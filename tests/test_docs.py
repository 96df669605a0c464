"""The examples in the README and the manual run, and their links lead somewhere."""

import re
from pathlib import Path

import numpy as np
import pytest

from tests.examples import run_examples

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = [
    page for page in PAGES if re.search("```python|\nfbt-opt ", page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, cli, tmp_path):
    # The README speaks of a recording that the reader has.
    time = np.arange(400) / 100
    track = np.column_stack([time, np.sin(time) + np.random.default_rng(0).normal(0, 0.01, 400)])
    np.savetxt("track.csv", track, delimiter=",", header="time,x", comments="")
    names = run_examples(page, cli)
    if page.name == "ecg-tutorial.md":
        assert (tmp_path / "ecg.png").exists()
        assert names["quiet"](names["slope"]) < names["quiet"](names["gradient"]) / 1.5


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
