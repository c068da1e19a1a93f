"""The code in the README and the manual runs, and their links lead somewhere."""

import re
import runpy
from pathlib import Path

import pcd
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
RUNNER = runpy.run_path(str(ROOT / "docs" / "run_pages.py"))
MADE_ELSEWHERE = {"analysis.png", "race.png"}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_python_runs_and_prints_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text("utf-8")
    assert RUNNER["run_page"](page) == text, "docs/run_pages.py brings a page up to date"
    for picture in re.findall(r"images/(\w+\.png)", text):
        assert (tmp_path / picture).exists() or picture in MADE_ELSEWHERE


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "output")], ids=lambda p: p.name)
def test_each_output_follows_the_code_that_prints_it(page):
    checked = [
        match for match in RUNNER["CODE_AND_OUTPUT"].findall(page.read_text("utf-8")) if match[2]
    ]
    assert len(checked) == len(blocks(page, "output"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_cpp_is_what_the_consumer_builds():
    sources = [
        ROOT / "tests" / "consumer" / name for name in ("main.cpp", "table.cpp", "compiled.cpp")
    ]
    assert blocks(ROOT / "docs" / "cpp.md", "cpp") == [each.read_text("utf-8") for each in sources]


def test_the_reference_lists_every_public_name():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert sorted(re.findall(r"^::: pcd\.(\w+)", page, re.M)) == sorted(pcd.__all__)
