"""Finds what a built site refers to but does not hold."""

from collections.abc import Iterator
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    """A page's `anchors`, and its `references` as pairs of a tag and an address."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {""}
        self.references: set[tuple[str, str]] = set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        for name, value in attrs:
            if name == "id" and value:
                self.anchors.add(value)
            elif name in ("href", "src", "srcset") and value:
                self.references.add((tag, value))


def broken_links(site: Path) -> Iterator[str]:
    """Yield a sentence for each link that leads nowhere, and for each file that is fetched."""
    site, read = site.resolve(), cache(_Page)

    @cache
    def held(folder: Path, name: str) -> Path | None:
        target = (folder / unquote(name)).resolve()
        return target if target.is_file() and target.is_relative_to(site) else None

    for path in sorted(site.rglob("*.html")):
        for tag, address in sorted(read(path).references):
            url, where = urlsplit(address), f"{path.relative_to(site)}: {address}"
            if url.scheme or url.netloc:
                if tag != "a" and url.scheme != "data":
                    yield f"{where} would be fetched from the network."
            elif not (target := held(path.parent, url.path) if url.path else path):
                yield f"{where} is not a file of the site."
            elif target.suffix == ".html" and unquote(url.fragment) not in read(target).anchors:
                yield f"{where} names no anchor of that page."
