"""Writing files so that a failure leaves neither a partial file nor a lost one."""

import contextlib
import os
import uuid
from collections.abc import Mapping
from pathlib import Path

from modalspice.models.errors import InputError


def write_files(texts: Mapping[Path, str]) -> None:
    """Write every text beside its destination first, and only then move them all into place."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, text in texts.items():
            target = Path(os.path.realpath(path))
            if target.exists() and not target.is_file():
                raise InputError(f"{path} is a folder or a device. Name a file to write.")
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            drafts[target].write_text(text, encoding="utf-8", errors="replace", newline="\n")
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
