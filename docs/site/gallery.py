"""The gallery's pages: an index, one for each group, and one for each example."""

import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import jinja2
from answers import SCRIPT, Answer, answers_of
from catalogue import SETTINGS, Example, examples_in, files_in, matches

from modalspice.report.plotly_json import plotting_script

_LANGUAGES = {".toml": "toml", ".py": "python", ".sh": "sh", ".cir": "spice", ".sp": "spice"}


def _as_markdown(text: str) -> str:
    """Keep a sentence's signs from being read as markup, but for its `code`."""
    return re.sub(r"(`[^`]*`)|([\\*_<>\[\]|&])", lambda found: found[1] or f"\\{found[2]}", text)


def _slug(title: str) -> str:
    return re.sub(r"\W+", "_", title.lower())


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)
_TEMPLATES.filters |= {"text": _as_markdown, "slug": _slug}


def _files_named_by(example: Example, files: list[str]) -> list[str]:
    """Return the other files that the example or its command names."""
    home = PurePosixPath(example.name).parent
    words = re.findall(r"[\w./-]+\.\w+", f"{example.command} {example.text}")
    named = {re.sub(r"^examples/|^\.\./", "", word) for word in words if "/" in word}
    named |= {str(home / word) for word in words}
    return [name for name in files if name in named and name != example.name]


def _tutorials_by_file(root: Path) -> dict[str, str]:
    """Return the first tutorial that names each file of examples/tutorials/."""
    found: dict[str, str] = {}
    for page in sorted(root.glob("docs/tutorials/*.md")):
        for name in re.findall(r"examples/(tutorials/[\w./-]*\w)", page.read_text("utf-8")):
            found.setdefault(name, page.name)
    return found


def _pages(
    root: Path, examples: list[Example], answers: dict[str, Answer]
) -> Iterator[tuple[str, str]]:
    files, tutorials = files_in(root / "examples"), _tutorials_by_file(root)
    pages = {one.name: one.page for one in examples}
    groups = [
        group | {"examples": [one for one in examples if one.group == group["title"]]}
        for group in SETTINGS["group"]
    ]
    data = [name for name in files if name not in pages]
    yield "index", _TEMPLATES.get_template("index.md").render(groups=groups, data=data)
    for group in groups:
        yield (
            _slug(group["title"]),
            _TEMPLATES.get_template("group.md").render(group, answers=answers),
        )
    for one in examples:
        yield (
            one.page,
            _TEMPLATES.get_template("example.md").render(
                example=one,
                answer=answers.get(one.name),
                language=_LANGUAGES.get(PurePosixPath(one.name).suffix),
                named=_files_named_by(one, files),
                pages=pages,
                tutorial=tutorials.get(one.name),
            ),
        )


def write_gallery(root: Path, pages: Path, reports: Path, store: Path, chosen: str) -> None:
    """Run the examples that match `chosen`, and write all their pages and those reports."""
    examples = examples_in(root / "examples")
    wanted = [one for one in examples if matches(one.name, [chosen])]
    quick = [one for one in wanted if not matches(one.name, SETTINGS["too_slow"])]
    answers = answers_of(quick, root / "examples", store)
    pages.mkdir(parents=True)
    for name, text in _pages(root, examples, answers):
        (pages / f"{name}.md").write_text(text, encoding="utf-8")
    reports.mkdir(parents=True)
    (reports / SCRIPT).write_text(plotting_script(), encoding="utf-8")
    for one in quick:
        if report := answers[one.name].report:
            (reports / f"{one.page}.html").write_text(report, encoding="utf-8")
