"""SHA-256 digests, by which exports, studies and clusters know that something has changed."""

import contextlib
import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path


def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_digest(path: Path) -> str | None:
    """Return the file's digest, or None unless it is a plain file that can be read."""
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


@cache
def release() -> dict[str, str]:
    """Return the `version` and a digest of the `code`, which may change within one version."""
    package = Path(__file__).parents[1]
    paths = (path for ending in ("py", "html", "js") for path in package.rglob(f"*.{ending}"))
    text = b"".join(path.read_bytes() for path in sorted(paths, key=Path.as_posix))
    return {"version": version("modalspice"), "code": digest(text.replace(b"\r", b""))[:16]}
