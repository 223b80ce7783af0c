"""The library's folder. It has one writer at a time, and changes wholly or not at all.

New files wait in .modalspice/work under their digests, and are renamed into place together. A
journal lets that last step be undone, by this run or, if it is killed, by the next.
"""

import contextlib
import errno
import json
import os
import re
import shutil
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from modalspice.base.digests import digest, file_digest
from modalspice.models.errors import InputError

MANIFEST = "manifest.json"
INDEX = "index.html"
SYMBOLS = "modalspice.kicad_sym"
SCRIPT = "modalspice.js"  # which draws the charts of all reports
SUBFOLDERS = ("reports", "touchstone", "failed")

_OWN_NAME = re.compile(rf"(({'|'.join(SUBFOLDERS)})/)?\w+\.\w+", re.ASCII)
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def file_stem(name: str) -> str:
    """Return a model's file name, with _ after one that Windows takes for a device."""
    return f"{name}_" if _DEVICE.fullmatch(name) else name


def is_own_name(name: object) -> bool:
    """Whether an export could have written this. A stored name may have been edited."""
    return isinstance(name, str) and bool(_OWN_NAME.fullmatch(name))


class Folder:
    """A locked library, from `opened`. Its files are named relative to `path`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._work = path / ".modalspice" / "work"
        self._journal = self._work / "journal"
        self._digests: dict[str, str | None] = {}

    def digest(self, name: str) -> str | None:
        if name not in self._digests:
            self._digests[name] = file_digest(self.path / name)
        return self._digests[name]

    def has(self, files: Mapping[str, str]) -> bool:
        """Whether each file is in place with that digest, or waits to be moved there."""
        return all(
            self.digest(name) == wanted or file_digest(self._work / wanted) == wanted
            for name, wanted in files.items()
        )

    def stage(self, texts: Mapping[str, str]) -> dict[str, str]:
        """Set files aside for `commit`, and return their digests."""
        files = {name: text.encode(errors="replace") for name, text in texts.items()}
        digests = {name: digest(data) for name, data in files.items()}
        with self._writing():
            for name, data in files.items():
                if self.digest(name) != digests[name]:
                    self._keep(digests[name], data)
        return digests

    def remember(self, name: str, record: object) -> None:
        """Keep a record of staged files for the next run, should this one not finish."""
        with self._writing():
            self._keep(f"model_{name.lower()}.json", json.dumps(record).encode())

    def remembered(self) -> Iterator[Any]:
        for path in sorted(self._work.glob("model_*.json")):
            with contextlib.suppress(OSError, ValueError):
                yield json.loads(path.read_bytes())

    def commit(self, wanted: Mapping[str, str], unwanted: Collection[str]) -> None:
        """Remove `unwanted`, and then move the staged files into place in the order given."""
        changes = {name: new for name, new in wanted.items() if self.digest(name) != new}
        with self._writing():
            if changes or unwanted:
                self._back_up([*unwanted, *changes])
                try:
                    for name in unwanted:
                        (self.path / name).unlink(missing_ok=True)
                    for name, new in changes.items():
                        (self.path / name).parent.mkdir(exist_ok=True)
                        os.replace(self._work / new, self.path / name)
                    self._journal.unlink()
                finally:
                    self.undo()
        self._clear()

    def _keep(self, name: str, data: bytes) -> None:
        self._work.mkdir(exist_ok=True)
        (self._work / "draft").write_bytes(data)
        os.replace(self._work / "draft", self._work / name)

    def _back_up(self, names: list[str]) -> None:
        self._work.mkdir(exist_ok=True)
        existed = {name: os.path.exists(self.path / name) for name in names}
        for k, name in enumerate(existed):
            backup = self._work / f"old{k}"
            backup.unlink(missing_ok=True)
            if existed[name]:
                try:
                    os.link(self.path / name, backup)
                except OSError:  # FAT and some shares have no hard links
                    shutil.copy2(self.path / name, backup)
        self._keep(self._journal.name, json.dumps(existed).encode())

    def undo(self) -> None:
        """Put back what an unfinished commit has changed."""
        try:
            existed = json.loads(self._journal.read_bytes())
        except (FileNotFoundError, ValueError):
            return
        for k, name in reversed(list(enumerate(existed))):
            backup, target = self._work / f"old{k}", self.path / name
            if not is_own_name(name):
                continue
            if not existed[name] and os.path.isfile(target):
                target.unlink()
            elif backup.exists() and file_digest(backup) != file_digest(target):
                os.replace(backup, target)
        self._journal.unlink()

    def _clear(self) -> None:
        if not self._journal.exists():
            shutil.rmtree(self._work, ignore_errors=True)
        for name in SUBFOLDERS:
            with contextlib.suppress(OSError):
                (self.path / name).rmdir()  # only if it is empty

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._clear()  # on a full disk, give the room back
            raise _refusal(self.path, error) from None


def _refusal(path: Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return InputError(
        f"Cannot write to {path}: {error.strerror or error}. The library is as it was. "
        f"{'Make room' if full else 'Make the folder writable'}, or choose another -o."
    )


@contextlib.contextmanager
def opened(path: Path) -> Iterator[Folder]:
    """Lock the folder, which is made if need be. The system frees the lock of a killed run."""
    for place in (path, *(path / name for name in SUBFOLDERS)):
        if os.path.lexists(place) and not os.path.isdir(place):
            raise InputError(f"{place} is a file, where the library needs a folder. Change -o.")
        if os.path.isdir(place) and not os.access(place, os.W_OK | os.X_OK):
            raise _refusal(place, PermissionError("it is read-only"))
    folder, private = Folder(path), path / ".modalspice"
    with contextlib.ExitStack() as stack:
        try:
            private.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(private / "lock", timeout=0))
            if file_digest(private / ".gitignore") != digest(b"*\n"):
                (private / ".gitignore").write_bytes(b"*\n")
            folder.undo()
        except filelock.Timeout:
            raise InputError(
                f"Another export is writing to {path}. Wait until it ends, or choose another -o."
            ) from None
        except OSError as error:
            raise _refusal(path, error) from None
        yield folder
