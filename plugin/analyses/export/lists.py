"""A list of sources: on each line a file, a folder or a pattern, with its options."""

import glob
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.base.text import forward_slashes, plain_text, read_bytes
from modalspice.models.errors import InputError, about, warn
from modalspice.spec.overrides import overrides

FOLDER_LIST = "export.list"
_WITH_VALUE = ("--model", "--form", "--length", "--fmax", "--tolerance", "--set")
_STRAIGHT = str.maketrans("“”", '""')
_QUOTED = r""""[^"]*"|(?<![^\s=])'[^']*'"""
_WORD = re.compile(rf"(?:{_QUOTED}|\S)+")


@dataclass(frozen=True)
class ListEntry:
    """One line of a list, with the files and folders that it means as `targets`."""

    file: Path
    targets: tuple[Path, ...]
    is_pattern: bool = False
    model: str | None = None
    form: str | None = None
    keys: dict[str, object] = field(default_factory=dict)
    skip: bool = False


def is_list(path: Path) -> bool:
    return path.suffix.lower() == ".list"


def read_list(path: Path) -> list[ListEntry]:
    lines = []
    for number, text in enumerate(plain_text(path, read_bytes(path)).split("\n"), 1):
        with about(f"{path}, line {number}"):
            if words := _words(text):
                lines.append(_line(path, words))
    return lines


def _words(text: str) -> list[str]:
    """Split a line as a shell does, but keep a backslash, and the ' in bob's.toml."""
    words = []
    for match in _WORD.finditer(text.translate(_STRAIGHT)):
        if match[0].startswith("#"):
            break
        if re.search(r"""(^|=)'|\"""", re.sub(_QUOTED, "_", match[0])):
            raise InputError("a quote is not closed. Add the second one.")
        words.append(re.sub(_QUOTED, lambda quoted: quoted[0][1:-1], match[0]))
    return words


def _line(file: Path, words: list[str]) -> ListEntry:
    name, *rest = words
    if name.startswith("--") or not name:
        raise InputError("start with a file, a folder or a pattern, and put its options after it.")
    given: dict[str, str] = {}
    settings, skip = [], False
    while rest:
        word = rest.pop(0)
        option, equals, value = word.partition("=")
        option = option.lower()
        if option == "--skip" and not equals:
            skip = True
            continue
        if option not in _WITH_VALUE:
            raise InputError(
                f"{word[:40]!r} is not an option. Use {', '.join(_WITH_VALUE)} or --skip, and put "
                "quotes around a name or a value that has a space."
            )
        if not equals and rest and not rest[0].startswith("--"):
            value = rest.pop(0)
        if not value:
            raise InputError(f"{option} has no value. Give one.")
        if option == "--set":
            settings.append(value)
        elif option[2:] in given:
            raise InputError(f"{option} is given twice. Keep one.")
        else:
            given[option[2:]] = value
    model, form = given.pop("model", None), given.pop("form", None)
    targets, is_pattern = _targets(file.parent, forward_slashes(name))
    if is_pattern and not (targets or skip):
        warn(f"{file}: no file matches {name}.")
    if skip and not (is_pattern or os.path.lexists(targets[0])):
        warn(f"{file}: there is no {name} to skip.")
    return ListEntry(file, targets, is_pattern, model, form, overrides(settings, **given), skip)


def _targets(folder: Path, name: str) -> tuple[tuple[Path, ...], bool]:
    if not {"*", "?"} & set(name):
        return (folder / name,), False
    found = glob.glob(name, root_dir=folder, recursive=True)
    return tuple(folder / match for match in sorted(found)), True
