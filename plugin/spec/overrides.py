"""Spec keys from options, such as --fmax and --set, and from Python."""

import datetime
import numbers
import os
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from modalspice.models.errors import InputError


def overrides(settings: Iterable[str] | None, **named: str | None) -> dict[str, object]:
    """Return keys from KEY=VALUE `settings` and named options. None means not given."""
    given = {key: value for key, value in named.items() if value is not None}
    return dict(map(_key_and_value, settings or [])) | given


def plain(value: Any) -> Any:
    """Convert arrays, paths and iterators to what a spec would hold."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | Iterator):
        return [*map(plain, value)]
    return value


def plain_keys(keys: object) -> dict[str, Any]:
    """Return keys that can be sent to a worker, and compared with those of an earlier run."""
    if not isinstance(keys, Mapping) or not all(isinstance(key, str) for key in keys):
        raise InputError('keys holds values by name, as in {"fmax": "1 GHz"}.')
    found: dict[str, Any] = plain(keys)
    for key, value in found.items():
        _require_plain(key, value)
    return found


def _require_plain(key: str, value: object) -> None:
    if isinstance(value, dict | list):
        for entry in value.values() if isinstance(value, dict) else value:
            _require_plain(key, entry)
    elif not isinstance(value, str | numbers.Number | datetime.date | datetime.time | None):
        raise InputError(
            f"{key} holds a {type(value).__name__}. Give numbers, text, lists or tables, as in a "
            "spec."
        )


def _key_and_value(setting: str) -> tuple[str, object]:
    key, equals, text = setting.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"--set {setting!r}: write KEY=VALUE, as in --set z0=75.")
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except (ValueError, RecursionError):
        value = text
    is_text = key.strip().lower() in ("name", "description") and not isinstance(value, str)
    return key.strip(), text if is_text else value
