"""What a reader makes of a file that describes a model."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any


class PerMetre(Enum):
    STATED = "by the format"
    IMPLIED = "by a length that was given with a unit"
    UNKNOWN = "the file has a unit of its own, perhaps"


@dataclass
class SourceKeys:
    """A file's content as spec keys, before any override.

    `gaps` says, for a dotted key, why the file does not settle it. `per_metre` says whether
    the matrices are known to be per metre.
    """

    data: dict[str, Any]
    place: str = ""
    per_metre: PerMetre = PerMetre.STATED
    gaps: dict[str, str] = field(default_factory=dict)
