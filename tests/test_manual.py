"""The examples and the manual's links."""

import re
from pathlib import Path

import pytest

from spanrisk_orchestration.study import load_source
from spanrisk_orchestration.sweep import read_studies
from spanrisk_orchestration.templates import templates, write_template
from tests.processes import ROOT


@pytest.mark.parametrize("name", templates())
def test_an_example_is_valid_away_from_the_checkout(name):
    assert read_studies(load_source(write_template(name, Path())), Path())[0].analyses


def test_an_example_from_a_subfolder_is_written_without_it():
    assert write_template("thesis/example-2-1", Path("new")) == Path("new/example-2-1.yaml")


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]
