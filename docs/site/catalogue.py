"""The files of examples/, as gallery.toml sorts them."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

SETTINGS = tomllib.loads(Path(__file__).with_name("gallery.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Example:
    """A file that a command runs. `name` is its path from examples/."""

    name: str
    text: str
    command: str

    @property
    def page(self) -> str:
        return re.sub(r"[/.]", "-", self.name)

    @property
    def description(self) -> str:
        """A deck's title, or else the comment or the docstring that opens the file."""
        if self.name in SETTINGS["descriptions"]:
            return SETTINGS["descriptions"][self.name]
        if self.name.endswith((".cir", ".sp", ".py")):
            return self.text.splitlines()[0].strip('"*. ') + "."
        comment = re.match(r"(#.*\n)*", self.text)
        return " ".join(re.findall(r"(?m)^# (.*)", comment[0] if comment else ""))

    @property
    def kind(self) -> str:
        if self.name.endswith(".toml"):
            return tomllib.loads(self.text).get("kind", "line")
        return "deck" if self.name.endswith(".cir") else "script"

    @property
    def group(self) -> str:
        groups = SETTINGS["group"]
        by_file = [one for one in groups if matches(self.name, one.get("files", ()))]
        by_kind = [one for one in groups if self.kind in one.get("kinds", ())]
        if not by_file + by_kind:
            raise SystemExit(f"examples/{self.name} fits no group. Add its kind to gallery.toml.")
        return (by_file + by_kind)[0]["title"]


def matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in patterns)


def files_in(folder: Path) -> list[str]:
    """Return every file's path from the folder, with those at its top first."""
    paths = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    names = (path.as_posix() for path in paths if not str(path).startswith("."))
    return sorted(
        (name for name in names if "__pycache__" not in name), key=lambda n: ("/" in n, n)
    )


def examples_in(folder: Path) -> list[Example]:
    found = []
    for name in files_in(folder):
        commands = [one for files, one in SETTINGS["commands"].items() if matches(name, [files])]
        if commands:
            text = (folder / name).read_text(encoding="utf-8")
            found.append(Example(name, text, commands[0].replace("{}", f"examples/{name}")))
    return found
