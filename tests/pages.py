"""Running the examples on a page of the docs, in the present folder.

A `python` block is executed, unless its first line is `# file: NAME`, which writes it there.
In an `sh` block, each `constellation-opt` line must exit 0, or as `# exits N` says.
An `output` block must be all that the block before it printed, with or without what went to
stderr, which comes first for each command. `...` in it stands for any text, or for whole lines.
A picture on the line after `<!-- from: PATH -->` shows PATH, which the examples must write.

`python tests/pages.py PAGE` does so with the installed command, and needs nothing but the package.
With `--pictures` it runs in a scratch folder that holds the example files, and replaces the page's
pictures. Photographing an HTML file needs Chromium.
"""

import argparse
import contextlib
import io
import re
import shlex
import shutil
import subprocess
import sysconfig
import tempfile
from pathlib import Path
from typing import NamedTuple

BLOCK = re.compile(r"^```(\w*)[^\n]*\n(.*?)^```", re.MULTILINE | re.DOTALL)
PICTURE = re.compile(r"^<!-- from: (\S+) -->\n(?:!\[[^\]]*\]\(([^)\s]+)\))?", re.MULTILINE)
PICTURE_WIDTH = 1400
BROWSER_WINDOW = "1200,900"


class Example(NamedTuple):
    language: str
    steps: list[str]
    output: str | None = None


def examples(page):
    found, takes_output = [], False
    for language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        steps = []
        if language == "python":
            steps = [code]
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            steps = [line for line in lines if line.startswith("constellation-opt ")]
        elif language == "output":
            before = found.pop() if takes_output else Example(language, [])
            found.append(before._replace(output=code))
        if steps:
            found.append(Example(language, steps))
        takes_output = bool(steps)
    return found


def pictures(page):
    """Pairs of a file that the examples write and the picture that shows it."""
    pairs = PICTURE.findall(page.read_text(encoding="utf-8"))
    for source, target in pairs:
        assert target, f"{page}: no picture on the line after 'from: {source}'"
    return [(Path(source), page.parent / target) for source, target in pairs]


def matches(shown, printed):
    def lines(text):
        return [line.rstrip() for line in text.strip("\n").splitlines()]

    pattern = "".join(
        r"(?:.*?\n)??" if line == "..." else ".*?".join(map(re.escape, line.split("..."))) + "\n"
        for line in lines(shown)
    )
    return bool(re.fullmatch(pattern, "".join(f"{line}\n" for line in lines(printed)), re.DOTALL))


def run_page(page, command):
    """`command` takes the words of a command line, and gives its exit code, stdout and stderr."""
    assert examples(page), f"{page} has no examples"
    namespace = {"__name__": "docs"}
    for language, steps, shown in examples(page):
        assert steps, f"{page}: no block that runs comes before the output\n{shown}"
        if language == "sh":
            streams = [_run_line(line, command) for line in steps]
        else:
            streams = [_run_python(code, page, namespace) for code in steps]
        plain = "".join(out for out, _ in streams)
        full = "".join(err + out for out, err in streams)
        assert shown is None or matches(shown, plain) or matches(shown, full), (
            f"{page} shows\n{shown}\nbut\n{steps[-1]}\nprinted\n{full}"
        )
    for source, _ in pictures(page):
        assert source.is_file(), f"{page} shows {source}, which its examples do not write"


def _run_line(line, command):
    expected = re.search(r"# exits (\d)$", line)
    exit_code, out, err = command(shlex.split(line, comments=True))
    assert exit_code == (int(expected[1]) if expected else 0), f"{line}\n{err}"
    return out, err


def _run_python(code, page, namespace):
    out, err = io.StringIO(), io.StringIO()
    if file := re.match(r"# file: (\S+)", code):
        Path(file[1]).write_text(code, encoding="utf-8")
    else:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            exec(compile(code, str(page), "exec"), namespace)
    return out.getvalue(), err.getvalue()


def _installed(words):
    program = Path(sysconfig.get_path("scripts"), words[0])
    done = subprocess.run([program, *words[1:]], capture_output=True, encoding="utf-8")
    return done.returncode, done.stdout, done.stderr


def refresh_pictures(page, command):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _run_line("constellation-opt examples", command)
        run_page(page, command)
        for source, target in pictures(page):
            target.parent.mkdir(exist_ok=True)
            if source.suffix == ".html":
                source = _photograph(source)
            assert source.suffix == target.suffix, f"{target} cannot show {source}"
            (_shrink if source.suffix == ".png" else shutil.copyfile)(source, target)
            print(f"{target}: {target.stat().st_size // 1000} kB")


def _photograph(html):
    photo = html.resolve().with_suffix(".photo.png")
    # Root cannot use the sandbox, and the page is our own. The budget lets its scripts draw.
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--virtual-time-budget=10000"]
    flags += ["--disable-background-networking", f"--window-size={BROWSER_WINDOW}"]
    subprocess.run(
        ["chromium", *flags, f"--screenshot={photo}", html.resolve().as_uri()],
        check=True,
        capture_output=True,
    )
    return photo


def _shrink(source, target):
    from PIL import Image  # Matplotlib brings it.

    with Image.open(source) as original:
        image = original.convert("RGB")
    image.thumbnail((PICTURE_WIDTH, image.height))
    image.quantize(dither=Image.Dither.NONE).save(target, optimize=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Run the examples on a page of the docs.")
    parser.add_argument("page", type=Path)
    parser.add_argument("--pictures", action="store_true", help="replace the page's pictures")
    given = parser.parse_args()
    (refresh_pictures if given.pictures else run_page)(given.page.resolve(), _installed)
