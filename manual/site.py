"""The MkDocs hook that makes one site of pages that are written to be read in the repository.

It adds the pages of the repository's root, serves the other files that pages link to, and rewrites links and fences.
A link whose target does not exist is left as it is, so that `mkdocs build --strict` fails on it.
"""

import posixpath
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

_ROOT_PAGES = {"README.md": "index.md", "CHANGELOG.md": "changelog.md", "CONTRIBUTING.md": "contributing.md"}
_SHOWN_BY_BROWSERS = (".gif", ".html", ".jpg", ".pdf", ".png", ".svg")
_FENCE = re.compile(r"^( *)```([^\n`]*)\n(.*?)^\1```$", re.M | re.S)
_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+")
_PLAIN = ("console", "csv", "output", "sh")  # the lexers for shells colour half of each coordinate
_STYLE = """\
.md-grid { max-width: 72rem; }
.md-typeset td code { word-break: normal; }
.md-typeset td:first-child code { white-space: nowrap; }
"""


def _root(config: MkDocsConfig) -> Path:
    return Path(config.docs_dir).parent


def _origin(file: File) -> str:
    """The folder of a page in the repository, from which its links count."""
    return "" if file.src_uri in _ROOT_PAGES.values() else posixpath.dirname(f"docs/{file.src_uri}")


def _address(root: Path, path: str) -> str | None:
    """Where the site has a path of the repository. Text gets the ending .txt, so that a browser shows it."""
    if path.startswith("..") or not (root / path).exists():
        return None
    if path in _ROOT_PAGES or path.startswith("docs/"):
        return _ROOT_PAGES.get(path, path.removeprefix("docs/"))
    if (root / path).is_dir():
        return f"files/{path}/index.md"
    shown = path.endswith(_SHOWN_BY_BROWSERS) or b"\0" in (root / path).read_bytes()
    return f"files/{path}".replace("/.", "/_") + ("" if shown else ".txt")


def _rewritten(markdown: str, link: Callable[[str], str], fence: Callable[[re.Match[str]], str]) -> str:
    """Links are changed only outside fences."""
    parts, start = [], 0
    for block in [*_FENCE.finditer(markdown), None]:
        parts.append(_LINK.sub(lambda found: link(found[0]), markdown[start : block.start() if block else None]))
        if block:
            parts.append(fence(block))
            start = block.end()
    return "".join(parts)


def _fence(block: re.Match[str]) -> str:
    indent, (language, *options) = block[1], block[2].split() or ["text"]
    title = next((option.removeprefix("file=") for option in options if option.startswith("file=")), None)
    if language == "output":
        title = "Output (first lines)" if options else "Output"
    head = ("text" if language in _PLAIN else language) + (f' title="{title}"' if title else "")
    return f"{indent}```{head}\n{block[3]}{indent}```"


def _served(config: MkDocsConfig, path: str) -> Iterator[File]:
    """A file from outside docs/, or a folder as a page that lists its files."""
    root = _root(config)
    if not (address := _address(root, path)) or not address.startswith("files/"):
        return
    if (root / path).is_file():
        yield File.generated(config, address, abs_src_path=str(root / path))
        return
    names = sorted(each.name for each in (root / path).iterdir() if not each.name.startswith((".", "__pycache__")))
    lines = [f"- [`{name}`]({_from(address, _address(root, f'{path}/{name}') or name)})" for name in names]
    listing = "\n".join([f"# `{path}`", "", *lines])
    yield File.generated(config, address, content=listing, inclusion=InclusionLevel.NOT_IN_NAV)
    for name in names:
        yield from _served(config, f"{path}/{name}")


def _from(page: str, address: str) -> str:
    return posixpath.relpath(address, posixpath.dirname(page) or ".")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    files.append(File.generated(config, "manual.css", content=_STYLE))
    for name, address in _ROOT_PAGES.items():
        if (path := _root(config) / name).exists():
            files.append(File.generated(config, address, abs_src_path=str(path)))
    linked = {
        posixpath.normpath(posixpath.join(_origin(page), target))
        for page in files.documentation_pages()
        for target in _LINK.findall(_FENCE.sub("", page.content_string))
    }
    for file in (file for path in sorted(linked) for file in _served(config, path)):
        if not files.get_file_from_path(file.src_uri):
            files.append(file)
    return files


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, files: Files) -> str:
    def link(target: str) -> str:
        address = _address(_root(config), posixpath.normpath(posixpath.join(_origin(page.file), target)))
        return _from(page.file.src_uri, address) if address else target

    return markdown if page.file.src_uri.startswith("files/") else _rewritten(markdown, link, _fence)
