"""The manual's guides work, its links lead somewhere, and the warnings that it quotes are the product's."""

import re
import shlex

import pytest
from harness import ROOT, plumbline, snippets

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("name", ["guide-scan.md", "guide-robot.md"])
def test_a_guides_commands_write_the_files_that_it_names(name, tmp_path):
    for line in snippets(name, "sh")[0].splitlines():
        assert "warning" not in plumbline(*shlex.split(line)[1:], cwd=tmp_path).stderr, line
    named = re.findall(r"^\| `(\w+/.*?)` \|", (ROOT / "docs" / name).read_text(), re.MULTILINE)
    assert len(named) > 2
    assert [file for file in named if not (tmp_path / file).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    def is_broken(name, anchor):
        target = page.parent / name if name else page
        return not target.exists() or (anchor and anchor not in anchors(target))

    links = re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page))
    assert [link for link in links if is_broken(*link)] == []


def test_the_readme_leads_to_every_page():
    linked = set(re.findall(r"\(docs/([\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert {page.name for page in ROOT.glob("docs/*.md")} - linked == set()


def test_quoted_warnings_stand_in_the_source():
    files = [file for file in ROOT.glob("src/**/*.cc") if not file.name.endswith("_test.cc")]
    source = re.sub(r'"\s*\n\s*"', "", "".join(file.read_text() for file in files))
    cells = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/warnings.md").read_text(), re.MULTILINE)
    quoted = [words for cell in cells for words in re.findall("`(.*?)`", cell)]
    assert len(quoted) > 50
    assert [words for words in quoted if words not in source] == []
