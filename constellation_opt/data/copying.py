"""Copying the example chart, sites, notebook and model files to where a user can edit them."""

import os
from importlib import metadata
from pathlib import Path

from constellation_opt.support.errors import ConstellationError
from constellation_opt.support.files import PathLike, atomic_path, prepare_folder

_HERE = Path(__file__).parent
# The names that the docs use, and the files that get them.
_BUNDLED = {
    "contacts.csv": "example.csv",
    "sites.csv": "sites.csv",
    "ground.csv": "ground.csv",
    "cameras.csv": "cameras.csv",
    "example.ipynb": "example.ipynb",
}
# setup.cfg installs models/ here, beside the package and not inside it.
_INSTALLED = Path("share", "constellation-opt", "models")


def copy_examples(folder: PathLike) -> tuple[list[Path], list[Path]]:
    """Gives the files written, and those left alone because they differ from the example."""
    sources = {Path(folder, name): _HERE / file for name, file in _BUNDLED.items()}
    sources |= {Path(folder, "models", file.name): file for file in _model_files()}
    prepare_folder(folder)
    prepare_folder(Path(folder, "models"))
    written, kept = [], []
    for target, source in sources.items():
        content = source.read_bytes()
        if not os.path.lexists(target):
            with atomic_path(target) as scratch:
                scratch.write_bytes(content)
            written.append(target)
        elif not _holds(target, content):
            kept.append(target)
    return written, kept


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False


def _model_files() -> list[Path]:
    root = _HERE.parents[1]
    if (root / "setup.cfg").is_file():
        files = list(root.glob("models/*.py"))  # A checkout.
    elif (root / _INSTALLED).is_dir():
        files = list((root / _INSTALLED).glob("*.py"))  # After pip install --target.
    else:
        recorded = metadata.files("constellation-opt") or []
        files = [Path(file.locate()) for file in recorded if file.match(f"{_INSTALLED}/*.py")]
    if not (files and all(file.is_file() for file in files)):
        raise ConstellationError("this installation has lost its model files: install it again")
    return sorted(files)
