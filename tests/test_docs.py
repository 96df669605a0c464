"""The examples in the README and the manual run, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

from tests.examples import RELEASED_PAGES, blocks_of, check_examples

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RELEASED = [blocks_of(page) for page in RELEASED_PAGES]
# The releases' tests run the pages whose examples have not changed.
WITH_NEW_EXAMPLES = [page for page in PAGES if blocks_of(page) not in ([], *RELEASED)]


@pytest.mark.parametrize("page", WITH_NEW_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, cli):
    check_examples(page, cli)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
