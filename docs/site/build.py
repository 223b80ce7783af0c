"""Builds the manual into site/. Run it as `./run docs`."""

import argparse
import re
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path
from posixpath import normpath

from gallery import write_gallery
from interface import interface_page, promised_words
from links import broken_links

HERE = Path(__file__).resolve().parent
_LINK = re.compile(r"(?<=\]\()[\w./-]+")


def navigation(index: str) -> str:
    """Return the sidebar: a caption for each heading of the index, and an entry for each row."""
    parts = {"": ["All pages <docs/README>", "gallery/index", "interface"]}
    for section in re.split(r"(?m)^## ", index)[1:]:
        caption = section.splitlines()[0]
        rows = re.findall(r"(?m)^\| \[(.*?)\]\((.*?)\.md\)", section)
        parts[caption] = [f"{title} <{normpath(f'docs/{page}')}>" for title, page in rows]
    text = ""
    for caption, entries in parts.items():
        options = [":hidden:", *[f":caption: {caption}"] * bool(caption)]
        text += "\n".join(["\n```{toctree}", *options, "", *entries, "```\n"])
    return text


def _relinked(page: Path, source: Path, link: re.Match[str]) -> str:
    """On the site, the README is the front page, and a folder of examples is the gallery."""
    target, top = (page.parent / link[0]).resolve(), "../" * len(page.relative_to(source).parts[1:])
    if target == source / "README.md":
        return f"{top}index.md"
    if target.is_dir() and target.is_relative_to(source / "examples"):
        return f"{top}gallery/index.md"
    return link[0]


def gather(root: Path, source: Path) -> None:
    """Copy the pages in the repository's layout, so that their links hold."""
    shutil.copytree(root / "docs", source / "docs", ignore=shutil.ignore_patterns(HERE.name))
    shutil.copytree(root / "examples", source / "examples")
    shutil.copy(root / "CHANGELOG.md", source)
    shutil.copy(root / "README.md", source / "index.md")
    for page in source.rglob("*.md"):
        text = _LINK.sub(partial(_relinked, page, source), page.read_text(encoding="utf-8"))
        page.write_text(text, encoding="utf-8")
    with (source / "index.md").open("a", encoding="utf-8") as front:
        front.write(navigation((root / "docs/README.md").read_text(encoding="utf-8")))


def build(root: Path, chosen: str) -> bool:
    """Build `root`/site, print what is wrong with it, and return whether nothing is."""
    work, site = root / "build/site", root / "site"
    source, extra = work / "source", work / "extra"
    for folder in (source, extra, site):
        shutil.rmtree(folder, ignore_errors=True)
    gather(root, source)
    promised = promised_words(source.glob("docs/*.md"))
    (source / "interface.md").write_text(interface_page(promised), encoding="utf-8")
    write_gallery(root, source / "gallery", extra / "reports", work / "answers", chosen)
    options = ["--quiet", "--fail-on-warning", "--fresh-env", "--jobs", "auto", "--conf-dir", HERE]
    options += ["--doctree-dir", work / "doctrees", "--define", f"html_extra_path={extra}"]
    sphinx = subprocess.run([sys.executable, "-P", "-m", "sphinx", *options, source, site])
    faults = list(broken_links(site))
    for fault in faults:
        print(fault, file=sys.stderr)
    return not (sphinx.returncode or faults)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run docs", description="Build the manual into site/.")
    parser.add_argument(
        "--examples", default="*", metavar="PATTERN", help="run only these, such as 'boards/*'"
    )
    root = HERE.parents[1]
    if not build(root, parser.parse_args().examples):
        raise SystemExit("The site has the faults above. See docs/site.md.")
    print(f"Wrote {root / 'site/index.html'}")


if __name__ == "__main__":
    main()
