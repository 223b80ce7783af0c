"""What a circuit's wiring makes of its lines' two references, which may not be what was meant."""

from collections.abc import Iterable

from modalspice.models.account import assume
from modalspice.models.circuits.parts import Component, Placed
from modalspice.models.fields.illuminated import IlluminatedLine
from modalspice.models.lines.model import LineModel
from modalspice.models.model import Model
from modalspice.models.words import engineering

_MOST_NAMED = 4
_Line = LineModel | IlluminatedLine


def joined_where_apart(parts: Iterable[Placed]) -> dict[Model, Model]:
    """Return the lines whose two references are apart in these parts, each with its ends joined."""
    apart = (part.model for part in parts if len(set(part.references[:2])) > 1)
    return {line: line.with_references_apart for line in apart if isinstance(line, _Line)}


def account_for_ends(parts: Iterable[Component]) -> None:
    """Name the cables whose return conductor is shorted, and the lines that lose a common mode."""
    said: dict[object, str] = {}
    for part in parts:
        if not (isinstance(part, Placed) and isinstance(part.model, _Line)):
            continue
        (near, far), path = part.references[:2], part.return_path
        if path and path.shares.any() and near == far:
            said[part.model] = (
                f"Both references of {part.name} are one node, which shorts its return conductor, "
                f"so below about {engineering(path.corner, 'Hz', 1)} that drops no voltage. Give "
                'the far reference a node of its own, or set ends = "isolated".'
            )
        elif not path and near != far:
            said[part.model] = (
                f"The ends of {part.name} are isolated, as a T element's, so the voltage of {near} "
                f'does not reach {far}. A spec joins them by ends = "joined".'
            )
    assume(*list(said.values())[:_MOST_NAMED])
