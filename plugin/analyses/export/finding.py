"""Which models the given files, folders and lists hold, and what is passed over and why."""

import contextlib
import os
import re
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from modalspice.analyses.export.folder import MANIFEST, SUBFOLDERS
from modalspice.analyses.export.lists import FOLDER_LIST, ListEntry, is_list, read_list
from modalspice.base.text import read_text
from modalspice.formats.ibis.reader import read_ibis
from modalspice.formats.spice.cards import read_cards
from modalspice.formats.table import LINE_MODEL, format_by_ending, format_in_folder, is_ours
from modalspice.models.errors import InputError

MAX_FILES = 20_000

_DECKS = (".cir", ".ckt", ".net")
_KIND = re.compile(r"kind|fmax|length|rlgc", re.IGNORECASE)  # a spec may have lost its `kind`


@dataclass(frozen=True, eq=False)
class ExportJob:
    """One model to export. A `named` source was asked for, and not just met in a folder.

    `form` is the model's own, and `preferred` is the whole run's, which some kinds do not have.
    """

    path: Path
    named: bool = True
    model: str | None = None
    form: str | None = None
    preferred: str = "auto"
    keys: dict[str, object] = field(default_factory=dict)

    @property
    def is_spec(self) -> bool:
        return format_by_ending(self.path) == "spec"


def find_jobs(
    sources: Iterable[Path], library: Path, form: str, keys: Mapping[str, object]
) -> tuple[list[ExportJob], dict[Path, str]]:
    """The jobs, and the reason for each file that is passed over."""
    search = _SourceSearch(library)
    for source in sources:
        search.visit(source, named=True)
    jobs = []
    passed_over = {
        path: reason for path, reason in search.passed_over.items() if not search.has_seen(path)
    }
    for place, (path, named) in sorted(search.files.items()):
        lines = search.lines_for(place) or [ListEntry(path, ())]
        if lines[-1].skip and place not in search.asked:
            passed_over[path] = f"--skip in {lines[-1].file.name}"
        elif not named and (reason := _unfit(path)):
            passed_over[path] = reason
        else:
            jobs += [
                ExportJob(path, named, model, line.form, form, _merged(line.keys, keys))
                for line in lines
                for model in (
                    [line.model] if line.model or "pin" in line.keys else _models_in(path)
                )
            ]
    return jobs, passed_over


def located(path: Path) -> Path:
    """One spelling for each file. A link keeps its own name and folder, as its readers see it."""
    return Path(os.path.realpath(path.parent), path.name)


def _merged(own: Mapping[str, object], common: Mapping[str, object]) -> dict[str, object]:
    replaced = {key.lower() for key in common}
    return {key: value for key, value in own.items() if key.lower() not in replaced} | {**common}


class _SourceSearch:
    def __init__(self, library: Path) -> None:
        self.files: dict[Path, tuple[Path, bool]] = {}
        self.asked: set[Path] = set()  # by the caller, and not by a list
        self.passed_over: dict[Path, str] = {}
        self._library = os.path.realpath(library)
        self._seen: set[str] = set()
        self._lists: dict[Path, list[ListEntry]] = {}
        self._exact: dict[Path, list[ListEntry]] = {}
        self._loose: dict[Path, ListEntry] = {}

    def visit(self, path: Path, named: bool, listed: bool = False) -> None:
        if os.path.isdir(path) or is_list(path):
            real = os.path.realpath(path)
            if real not in self._seen:
                self._seen.add(real)
                (self._folder if os.path.isdir(path) else self._follow)(path)
            return
        place = located(path)
        if os.path.isfile(path.parent / FOLDER_LIST):
            self._read(path.parent / FOLDER_LIST)
        first, was_named = self.files.get(place, (path, False))
        self.files[place] = first, named or was_named
        if named and not listed:
            self.asked.add(place)
        if len(self.files) > MAX_FILES:
            raise InputError(f"There are over {MAX_FILES:,} files. Name the folders with sources.")

    def has_seen(self, path: Path) -> bool:
        return os.path.realpath(path) in self._seen

    def _folder(self, folder: Path) -> None:
        try:
            paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        except OSError as error:
            raise InputError(f"Cannot read the folder {folder}: {error.strerror}.") from None
        for path in paths:
            self._meet(path)

    def _meet(self, path: Path) -> None:
        """Visit a path found in a folder, unless it is the library's or another export's."""
        in_library = os.path.realpath(path.parent) == self._library
        own = in_library and (path.name in SUBFOLDERS or is_ours(path))
        is_schema = path.name.endswith(".schema.json") and is_ours(path)
        if own or is_schema or path.name == "__pycache__":
            return
        if is_ours(path / MANIFEST) and os.path.realpath(path) != self._library:
            self.passed_over[path] = "another exported library"
        elif is_list(path) and path.name != FOLDER_LIST:
            self.passed_over[path] = "a list, which counts only when it is named"
        else:
            self.visit(path, named=False)

    def _follow(self, file: Path) -> None:
        for line in self._read(file):
            for target in () if line.skip else line.targets:
                if line.is_pattern:
                    self._meet(target)
                else:
                    self.visit(target, named=True, listed=True)

    def _read(self, file: Path) -> list[ListEntry]:
        if located(file) not in self._lists:
            self._lists[located(file)] = read_list(file)
            for line in self._lists[located(file)]:
                for target in line.targets:
                    if os.path.isdir(target):
                        self._loose[Path(os.path.realpath(target))] = line
                    elif line.is_pattern:
                        self._loose[located(target)] = line
                    else:
                        self._exact.setdefault(located(target), []).append(line)
        return self._lists[located(file)]

    def lines_for(self, place: Path) -> list[ListEntry]:
        """Every line that names the file; or else its last pattern's, or its nearest folder's."""
        nearest = (self._loose[path] for path in (place, *place.parents) if path in self._loose)
        return self._exact.get(place) or list(nearest)[:1]


def _unfit(path: Path) -> str | None:
    """Why a file in a folder is no source. One that cannot be read is left to fail as a source."""
    if path.suffix.lower() in _DECKS:
        return "a deck, which is for simulate"
    if not (likely := format_in_folder(path)):
        return "not a source, by its ending"
    if os.path.exists(path) and not os.path.isfile(path):
        return "not a plain file"
    if likely == "spec":
        return _unfit_toml(path)
    if is_ours(path):
        return "written by modalspice"
    if likely == "spice" and _line_models(path) == []:
        return "it holds no W-element or CPL model"
    return None


def _unfit_toml(path: Path) -> str | None:
    try:
        keys = {key.lower(): value for key, value in tomllib.loads(read_text(path)).items()}
    except (ValueError, RecursionError):
        return None
    is_spec = not keys or any(map(_KIND.fullmatch, keys))  # it may be cut off after its comments
    return None if is_spec else "not a spec: it has no kind"


def _line_models(path: Path) -> list[str] | None:
    """The names of the W-element and CPL models, or None if the file cannot be read."""
    try:
        with warnings.catch_warnings(action="ignore"):  # its reader warns, later
            cards = read_cards(read_text(path))
    except InputError:
        return None
    names = (found[1] for card in cards if (found := LINE_MODEL.match(card.text)))
    return list({name.lower(): name for name in names}.values())


def _models_in(path: Path) -> list[str | None]:
    """List each model of a file that has several."""
    if format_by_ending(path) == "ibis":
        with contextlib.suppress(InputError):  # it is left to fail as a source
            return [model.title for model in read_ibis(path).all("model")]
    if format_by_ending(path) or not os.path.isfile(path):
        return [None]
    names = _line_models(path) or []
    return [*names] if len(names) > 1 else [None]
