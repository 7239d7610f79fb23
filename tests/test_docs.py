"""The examples in the README and the docs run, page by page, and their links lead somewhere."""

import re
from pathlib import Path

import pytest
from PIL import Image

from constellation_opt import __version__
from tests.pages import PICTURE_WIDTH, examples, matches, refresh_pictures, run_page

ROOT = Path(__file__).resolve().parents[1]
DOCS = sorted((ROOT / "docs").glob("*.md"))
PAGES = [*sorted(ROOT.glob("*.md")), *DOCS]


@pytest.fixture
def command(tmp_path, monkeypatch, cli):
    def run(words):
        done = cli(*words[1:])
        return done.code, done.out, done.err

    monkeypatch.chdir(tmp_path)
    return run


@pytest.fixture
def page(tmp_path):
    def write(*parts):
        (tmp_path / "page.md").write_text("\n\n".join(parts) + "\n", encoding="utf-8")
        return tmp_path / "page.md"

    return write


def block(language, text):
    return f"```{language}\n{text}\n```"


@pytest.mark.parametrize("path", [p for p in PAGES if examples(p)], ids=lambda p: p.name)
def test_examples_run(path, command, cli):
    assert cli("examples").code == 0
    run_page(path, command)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_each_page_is_in_the_site_menu():
    menu = (ROOT / "mkdocs.yml").read_text(encoding="utf-8").partition("\nnav:")[2]
    assert {path.name for path in DOCS} - set(re.findall(r"[\w-]+\.md", menu)) == set()


@pytest.mark.parametrize(
    ("shown", "right"),
    [
        ("a 1\nb 2\nc 3", True),
        ("...\na 1\n...\nb 2\nc 3\n...", True),
        ("a ...\n...\nc 3", True),
        ("a ... 3", True),
        ("a 1\nb 2", False),
        ("b 2\n...", False),
        ("...\nb\n...", False),
        ("...\n2\n...", False),
        ("...\nc 3\n...\na 1\n...", False),
        ("a .\n...", False),
    ],
)
def test_only_dots_stand_for_other_text(shown, right):
    assert matches(shown, "a 1\nb 2  \nc 3\n") == right


@pytest.mark.parametrize(
    ("code", "right"),
    [
        (block("python", "print(6 * 7)"), "42"),
        (block("sh", "constellation-opt --version"), "constellation-opt ..."),
        (block("sh", "constellation-opt solve absent.csv --tau 1  # exits 2"), "...absent.csv..."),
    ],
)
def test_a_wrong_output_fails(code, right, page, command):
    run_page(page(code, block("output", right)), command)
    with pytest.raises(AssertionError, match="shows\n43"):
        run_page(page(code, block("output", "43")), command)


def test_an_output_of_nothing_that_runs_fails(page, command):
    blocks = block("python", "print(1)"), block("sh", "make"), block("output", "1")
    with pytest.raises(AssertionError, match="no block that runs"):
        run_page(page(*blocks), command)


def test_a_picture_is_what_the_examples_wrote(page, command, tmp_path):
    draw = block("python", "from PIL import Image\nImage.new('RGB', (2800, 20)).save('a.png')")
    refresh_pictures(page(draw, "<!-- from: a.png -->\n![A](img/a.png)"), command)
    with Image.open(tmp_path / "img" / "a.png") as picture:
        assert picture.size == (PICTURE_WIDTH, 10)
    with pytest.raises(AssertionError, match="do not write"):
        run_page(page(draw, "<!-- from: b.png -->\n![A](img/a.png)"), command)


def test_the_citation_and_the_changelog_have_the_version():
    citation, changes = (
        (ROOT / name).read_text(encoding="utf-8") for name in ("CITATION.cff", "CHANGELOG.md")
    )
    assert f"\nversion: {__version__}\n" in citation
    assert re.findall(r"^## (.*)", changes, re.MULTILINE)[0] == __version__
