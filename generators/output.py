"""Writing files so that neither a failure nor a slip in -o leaves a partial file or a lost one."""

import contextlib
import os
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path

from modalspice.models.errors import InputError

Identity = tuple[int, int]
"""A file's device and inode, which are the same by any path or link."""

_OF_PROJECTS = (".kicad_pro", ".kicad_prl", ".kicad_sch", ".kicad_pcb", ".wbk")
_sources: ContextVar[set[Identity] | None] = ContextVar("sources", default=None)


@contextlib.contextmanager
def keeping_sources() -> Iterator[None]:
    """Let nothing within write over a file that is read within."""
    outer = _sources.get()
    token = _sources.set(set() if outer is None else outer)
    try:
        yield
    finally:
        _sources.reset(token)


def _identity(path: Path | str) -> Identity | None:
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    return found.st_dev, found.st_ino


def keep_source(path: Path) -> None:
    """Note a file that is read, be it by a reader, a worker or ngspice."""
    if (sources := _sources.get()) is not None and (identity := _identity(path)):
        sources.add(identity)


def is_source(output: Path, inputs: Collection[Path] = ()) -> bool:
    """Return whether a path leads to a file that was read or to one of `inputs`, by any link."""
    # As `write_files` follows it, also through folders that are yet to be made.
    if not (identity := _identity(os.path.realpath(output))):
        return False
    return identity in (_sources.get() or ()) or identity in map(_identity, inputs)


def _require_no_source(output: Path, inputs: Collection[Path] = ()) -> None:
    if is_source(output, inputs):
        raise InputError(
            f"{output} is the source, or a file that it reads, and would be lost. "
            "Choose another -o."
        )


def require_other(inputs: Collection[Path], *outputs: Path) -> None:
    """Refuse, before long work, to write over a source, one of `inputs` or what is like a spec."""
    for output in outputs:
        _require_no_source(output, inputs)
        if output.suffix.lower() == ".toml":
            raise InputError(f"{output} is named like a spec. Choose another ending.")
        if output.suffix.lower() in _OF_PROJECTS:
            raise InputError(f"{output} is named like a KiCad project's. Choose another ending.")


def write_files(
    texts: Mapping[Path, bytes | Iterable[str]], advice: str = "Choose another place."
) -> None:
    """Write every text beside its destination first, and only then move them all into place.

    A long text may come in pieces. `advice` ends the message of a failure.
    """
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, text in texts.items():
            _require_no_source(path)
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():
                raise InputError(f"{path} is a folder or a device. Name a file to write.")
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with drafts[target].open("wb") as file:
                for part in [text] if isinstance(text, str | bytes) else text:
                    file.write(part if isinstance(part, bytes) else part.encode(errors="replace"))
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. {advice}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
