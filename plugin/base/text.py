"""A file's text, however it was saved. Every reader gets its bytes here."""

import codecs
import errno
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from modalspice.models.errors import InputError

MAX_BYTES = 64 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)

_records: ContextVar[tuple[dict[str, bytes], ...]] = ContextVar("records", default=())
_carried: ContextVar[Mapping[str, bytes] | None] = ContextVar("carried", default=None)


@contextmanager
def recording() -> Iterator[dict[str, bytes]]:
    """Yields the content of each file that is read within, by its path as the reader spelt it."""
    files: dict[str, bytes] = {}
    token = _records.set((*_records.get(), files))
    try:
        yield files
    finally:
        _records.reset(token)


@contextmanager
def carried(files: Mapping[str, bytes]) -> Iterator[None]:
    """Within, readers see only these recorded files, and never the disk."""
    token = _carried.set(files)
    try:
        yield
    finally:
        _carried.reset(token)


def among_carried(name: str, folder: Path) -> Path | None:
    """The carried file that a deck's loosely spelt path led to, where it was recorded."""
    files = _carried.get() or {}
    name = name.replace("\\", "/")
    spelt = (folder / name).as_posix()
    alike = [path for path in files if path.lower() == spelt.lower()]
    if name.startswith("~"):  # a worker has another home
        alike = [path for path in files if path.endswith("/" + name.partition("/")[2])]
    return Path(spelt if spelt in files else alike[0]) if alike else None


def without_path(message: object, path: Path) -> str:
    """A reader's message less the file's name, for where that is shown anyway."""
    return str(message).removeprefix(f"{path}: ").removeprefix(f"{path}, ")


def read_text(path: Path) -> str:
    """The text with plain newlines and spaces, from UTF-8, -16, -32 or Windows Latin."""
    text = plain_text(path, read_bytes(path))
    if not text.strip():
        raise InputError(f"{path}: the file is empty. Was it saved?")
    return text


def _content(path: Path) -> bytes:
    files = _carried.get()
    if files is None:
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)
    if path.as_posix() not in files:
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT))
    return files[path.as_posix()]


def read_bytes(path: Path) -> bytes:
    try:
        data = _content(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_BYTES >> 20} MiB.")
    for files in _records.get():
        files[path.as_posix()] = data
    return data


def plain_text(path: Path, data: bytes) -> str:
    text = decode(data).replace("\ufeff", "").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file. Save it as plain text.")
    return re.sub("\r\r\n|\r\n?", "\n", text).translate({0xA0: " ", 0x202F: " ", 0x2212: "-"})


def decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    for half, encoding in ((data[1:200:2], "utf-16-le"), (data[0:200:2], "utf-16-be")):
        if half.count(0) > 0.8 * len(half):
            return data.decode(encoding, errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
