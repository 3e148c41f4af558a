"""The manual's links, and the paths that it names, lead somewhere."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))
each_page = pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page)))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@each_page
def test_named_paths_exist(page):
    folders = "fgs|symbolic|crosscheck|tests|examples|benchmarks|docs"
    paths = re.findall(rf"`(?:\w+ )?((?:{folders})/[\w/.-]*)`", prose(page))
    assert [path for path in paths if not (ROOT / path).exists()] == []


@each_page
def test_formulas_survive_markdown_on_github(page):
    """It takes a backslash before punctuation for an escape, and forbids `operatorname`."""
    formulas = re.findall(r"\$+[^$]+\$+", re.sub(r"`[^`\n]*`", "", prose(page)))
    assert [text for text in formulas if re.search(r"\\(operatorname|[,;!{}])", text)] == []


def test_the_readme_lists_every_page():
    names = {page.name for page in PAGES} - {"index.md", "changelog.md"}
    assert {f"docs/{name}" for name in names} <= set(links(README))
