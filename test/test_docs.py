"""The pages' links lead somewhere, and the files that they name exist."""

import re

import pytest
from locations import ROOT

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("benchmarks/*.md")]
each_page = pytest.mark.parametrize("page", sorted(str(page.relative_to(ROOT)) for page in PAGES))

# A path is from the root or from the package, and starts with a folder of either.
BASES = (ROOT, ROOT / "dmpc_ros")
TOPS = "benchmarks|config|dmpc_ros|docs|launch|msg|test|tools|" + "|".join(
    path.parent.name for path in ROOT.glob("dmpc_ros/*/__init__.py")
)
PATH = re.compile(rf"(?<=[` ])(?:{TOPS})/(?:[\w.*/]*(?:/|\.[a-z]+))?(?=[`\s])")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@each_page
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(ROOT / page)):
        file, _, anchor = link.partition("#")
        target = (ROOT / page).parent / file if file else ROOT / page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_named_paths_exist():
    named = {
        (page.name, path)
        for page in PAGES
        for path in PATH.findall(page.read_text(encoding="utf-8"))
    }
    assert ("architecture.md", "agent/agent.py") in named
    assert [each for each in named if not any(list(base.glob(each[1])) for base in BASES)] == []


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"^\| \[.*?\]\((docs/.*?)\)", prose(ROOT / "README.md"), re.MULTILINE))
    assert listed == {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}
