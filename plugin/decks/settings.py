"""What `--set` changes in a deck: a `.param`, a key of its lines, or a key of an included spec."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from modalspice.base.amounts import amount
from modalspice.formats.spice.numbers import number_of
from modalspice.formats.spice.trees import parse, written
from modalspice.models.errors import InputError, about, warn
from modalspice.spec.included import into_include
from modalspice.spec.schema import Spec

_UNITS = ("m", "s", "Hz", "ohm", "S", "H", "F")


class Settings:
    """Hands out the user's values by their keys, and knows which were never taken.

    `line` is the spec of a line, whose keys count for every W and P element.
    """

    def __init__(self, keys: Mapping[str, object] = {}, line: type[Spec] = Spec) -> None:
        self._of_lines = (*line.model_fields, *line.homes)
        self._keys = {key.strip().lower(): value for key, value in keys.items()}
        self._taken: set[str] = set()
        self._parameters: Sequence[str] = ()

    def of_parameters(self, names: Sequence[str]) -> dict[str, str]:
        """Return the new expressions of those among the top level's parameters that are set."""
        self._parameters = names
        found = {name: _expression(name, self._keys[name]) for name in names if name in self._keys}
        self._taken |= found.keys()
        return found

    def left_out(self) -> list[str]:
        """Return the keys of `.model` cards that the user does without."""
        self._taken.add("leave_out")
        return re.findall(r"\w+", str(self._keys.get("leave_out", "")).lower())

    def of_line(self, *names: str) -> dict[str, object]:
        """Return the keys for all lines, and then those for a line or model of these names."""
        found = {
            key: key
            for key in self._keys
            if re.split(r"[.\[]", key)[0] in self._of_lines and key not in self._parameters
        }
        for prefix in (f"{name.lower()}." for name in names):
            own = (key for key in self._keys if key.startswith(prefix))
            found |= {key: re.sub(r"^(l|len)$", "length", key.removeprefix(prefix)) for key in own}
        return self._take(found)

    def of_spec(self, path: Path) -> dict[str, object]:
        """Return the keys for an included spec, given as include[NAME].KEY or NAME.KEY."""
        steps = {key: into_include(key) or key.partition(".")[::2] for key in self._keys}
        names = path.name.lower(), path.stem.lower()
        return self._take({key: to for key, (name, to) in steps.items() if name in names and to})

    def _take(self, keys: Mapping[str, str]) -> dict[str, object]:
        self._taken |= keys.keys()
        return {inner: self._keys[key] for key, inner in keys.items()}

    def require_all_taken(self) -> None:
        for key in (key for key in self._keys if key not in self._taken):
            known = ", ".join(self._parameters[:12]) or "there is none"
            raise InputError(
                f"--set {key[:60]}: this is no top-level .param ({known}), nor a key of a line or "
                "spec in the deck, such as W1.length or cable.length."
            )


def _expression(name: str, given: object) -> str:
    """Return a value as a `.param` holds it. Only arithmetic gets through, and no other text."""
    text, found = str(given).strip(), amount(given)
    if re.fullmatch(r"[\d.]+m", text, re.IGNORECASE):
        warn(f"--set {name}: {text} is {number_of(text):g} in a deck. For metres, write '1 m'.")
    elif found and found.unit in ("", *_UNITS):
        return f"{found.value:.15g}"
    with about(f"--set {name}"):
        tree = parse(text)
        if any(part.kind == "probe" for part in tree.walk()):
            raise InputError("give a number, or arithmetic on other parameters.")
        return f"{{{written(tree)}}}"
