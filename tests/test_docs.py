"""The examples in the README and the docs run, page by page.

A `python` block is executed, unless its first line is `# file: NAME`, which writes it there.
In an `sh` block, each `constellation-opt` line must exit 0, or as `# exits N` says.
"""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def examples(page):
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "python":
            yield language, code
        else:
            lines = code.replace("\\\n", " ").splitlines()
            yield from (("sh", line) for line in lines if line.startswith("constellation-opt "))


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch, cli, example_csv):
    shutil.copy(example_csv, tmp_path / "contacts.csv")
    shutil.copy(example_csv.with_name("sites.csv"), tmp_path)
    shutil.copytree(ROOT / "models", tmp_path / "models")
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "docs"}
    for language, code in examples(page):
        if language == "sh":
            expected = re.search(r"# exits (\d)$", code)
            run = cli(*shlex.split(code, comments=True)[1:])
            assert run.code == (int(expected[1]) if expected else 0), f"{code}\n{run.err}"
        elif file := re.match(r"# file: (\S+)", code):
            Path(file[1]).write_text(code, encoding="utf-8")
        else:
            exec(compile(code, str(page), "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", text)
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in PAGES[0].read_text(encoding="utf-8")
