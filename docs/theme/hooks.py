"""What MkDocs needs to show pages that are written to be read as plain Markdown too."""

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT_PAGES = ("CONTRIBUTING.md", "CHANGELOG.md")
# A word, then _k, _kℓ or _{k<m}. A longer ending, as in max_gap, is part of a name.
SUBSCRIPT = r"\b([^\W_]+)_(?:\{([^{}]+)\}|([^\W_²]{1,2})(?![^\W²]))"
# After code spans and links, and before anything that would take <m> for a tag.
SUBSCRIPT_PRIORITY = 125


class Subscript(InlineProcessor):
    def handleMatch(self, match: re.Match[str], data: str) -> tuple[Element, int, int]:
        subscript = Element("sub")
        subscript.text = match[2] or match[3]
        return subscript, match.end(1), match.end()


class Formulas(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.inlinePatterns.register(Subscript(SUBSCRIPT), "subscript", SUBSCRIPT_PRIORITY)


def on_config(config: MkDocsConfig) -> None:
    config.markdown_extensions.append(Formulas())


def on_files(files: Files, config: MkDocsConfig) -> None:
    root = Path(config.config_file_path).parent
    for name in ROOT_PAGES:
        text = (root / name).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=text.replace("](docs/", "](")))


def on_page_markdown(markdown: str, **_: Any) -> str:
    for name in ROOT_PAGES:
        markdown = markdown.replace(f"](../{name}", f"]({name}")
    return markdown
