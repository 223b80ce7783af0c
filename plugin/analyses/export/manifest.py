"""manifest.json: what the library holds, and what each model was made from."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from modalspice.analyses.export.finding import ExportJob, located
from modalspice.analyses.export.folder import INDEX, MANIFEST, is_own_name
from modalspice.base.digests import digest, file_digest
from modalspice.formats.table import is_ours
from modalspice.models.errors import InputError, warn

FORMAT = 1
_LOST = "One that this run does not build keeps its files, but has no symbol until it is exported."

Entry = dict[str, Any]
"""One model, with the keys that docs/export.md lists."""


@dataclass(frozen=True)
class Manifest:
    """A library's manifest. `models` has the intact entries, by names in lower case.

    `files` has every file that the export wrote, with its digest.
    """

    content: dict[str, Any] = field(default_factory=dict)
    models: dict[str, Entry] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return Manifest()
    if not (is_ours(path) or is_ours(folder / INDEX)):
        raise InputError(f"{path} is not from an export, and would be lost. Choose another -o.")
    try:
        content = json.loads(path.read_bytes())
        found = content["format"]
        if found == FORMAT:
            parts = [content, *content["models"]]
            files = {name: held for part in parts for name, held in part["files"].items()}
            models = {
                entry["name"].lower(): entry for entry in filter(is_intact, content["models"])
            }
            if len(models) < len(content["models"]):
                warn(f"{path} was edited, so the changed models are built again. {_LOST}")
            return Manifest(
                content, models, {n: held for n, held in files.items() if is_own_name(n)}
            )
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        warn(f"{path} is damaged, so every model is built again. {_LOST}")
        return Manifest()
    raise InputError(
        f"{path} has format {found!r}, but this modalspice reads format {FORMAT}. Upgrade it, or "
        "choose another -o."
    )


def _seal(entry: Entry) -> str:
    body = {key: value for key, value in entry.items() if key not in ("seal", "state")}
    return digest(json.dumps(body, sort_keys=True).encode())[:16]


def sealed(entry: Entry) -> Entry:
    """Add a checksum, by which a later run knows that nobody has edited the entry."""
    return entry | {"seal": _seal(entry)}


def is_intact(entry: object) -> bool:
    if not (isinstance(entry, dict) and entry.get("seal") == _seal(entry)):
        return False
    return all(map(is_own_name, entry["files"]))


def source_name(path: Path, folder: Path) -> str:
    """Name a source relative to the library, so that both can move together."""
    try:
        return Path(os.path.relpath(located(path), os.path.realpath(folder))).as_posix()
    except ValueError:  # on another drive
        return located(path).as_posix()


def source_path(entry: Entry, folder: Path) -> Path:
    return Path(os.path.normpath(Path(os.path.realpath(folder), entry["source"])))


def options_of(job: ExportJob) -> dict[str, Any]:
    options = {"model": job.model, "form": (job.form or job.preferred).lower(), "keys": job.keys}
    return json.loads(json.dumps(options, default=str))


def inputs_of(source: Path, files: Mapping[str, bytes]) -> dict[str, str]:
    """The digest of each file that was read, by its path from the source's folder.

    Links are not followed here, so a link that is pointed elsewhere shows as a change.
    """

    def name(path: Path) -> str:
        within = path.is_relative_to(source.parent) and path.is_absolute() == source.is_absolute()
        return (path.relative_to(source.parent) if within else path.absolute()).as_posix()

    return dict(sorted((name(Path(path)), digest(data)) for path, data in files.items()))


def inputs_hold(entry: Entry, source: Path) -> bool:
    return all(file_digest(source.parent / name) == held for name, held in entry["inputs"].items())
