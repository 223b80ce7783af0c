"""HSPICE's field-solver model of a W element becomes the keys of a drawn cross-section.

Layers stack upwards from y = 0. A shape's ORIGIN is its lower left corner, or a circle's centre.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from modalspice.formats.spice.cards import fields, first_value, words, words_and_keys
from modalspice.formats.spice.files import Statement
from modalspice.models.errors import InputError

FIELD_SOLVER_CARDS = (".material", ".shape", ".layerstack", ".fsoptions")

_GROUP = re.compile(r"""(?i)\b(?:layer|conductor)\s*=?\s*(?=\()""")
_DIGITS = 12  # a trace must lie on its layer, however the two heights were summed

Keys = dict[str, Any]


def _groups(statement: Statement) -> tuple[dict[str, str], list[str]]:
    """Return a card's plain keys, and the text within each LAYER=(…) or CONDUCTOR=(…)."""
    head, *rest = _GROUP.split(statement.rest)
    parts = [first_value(text) for text in rest]
    keys = words_and_keys(" ".join([head, *(after for _, after in parts)]))[1]
    return keys, [group[1:-1] for group, _ in parts]


def _metres(value: float) -> str:
    return f"{value:.{_DIGITS}g} m"


@dataclass(frozen=True)
class FieldSolverModel:
    """Reads one model.

    `find` gives the card of a keyword and a name. `value` evaluates a number or an expression.
    """

    model: Statement
    find: Callable[[str, str], Statement | None]
    value: Callable[[str], float]

    def drawing(self) -> tuple[Keys, list[bool]]:
        """Return a spec's keys, and for each pin, whether it is tied to the reference."""
        keys, conductors = _groups(self.model)  # its RLGCFILE is an output, and is not written
        if "layerstack" not in keys or not conductors:
            raise InputError("a field-solver model needs a LAYERSTACK and a CONDUCTOR.")
        stack = self._card(".layerstack", keys["layerstack"])
        with stack.blamed():
            spec: Keys = self._stack(stack) | {"order": []}
        grounded = []
        for number, text in enumerate(conductors, 1):
            given = dict(fields(text)[1])
            role = given.get("type", "signal").lower()
            if role not in ("signal", "reference") or not given.keys() >= {"shape", "origin"}:
                raise InputError("a CONDUCTOR needs SHAPE and ORIGIN, and cannot be floating.")
            kind, table = self._conductor(given)
            spec.setdefault(kind, []).append(table | {"name": f"conductor{number}"})
            spec["order"].append(kind)
            if role == "reference" and not spec.keys() & {"ground", "reference"}:
                spec["reference"] = f"conductor{number}"
            else:
                grounded.append(role == "reference")
        if any(grounded):
            self.model.warn("further reference conductors join the first only at the line's ends.")
        return spec, grounded

    def _card(self, keyword: str, name: str) -> Statement:
        if found := self.find(keyword, name):
            return found
        raise InputError(f"there is no {keyword.upper()} {name[:40]}. Add it.")

    def _numbers(self, statement: Statement) -> tuple[str, dict[str, float]]:
        """Return the type of a material or shape, and its values."""
        with statement.blamed():
            plain, keys = words_and_keys(statement.rest)
            if "vertex" in keys:
                raise InputError("a POLYGON cannot be drawn. Use RECTANGLE, TRAPEZOID or CIRCLE.")
            return "".join(plain[1:2]).lower(), {key: self.value(keys[key]) for key in keys}

    def _material(self, name: str) -> tuple[bool, Keys]:
        """Return whether a material is a metal, and its keys."""
        if name.lower() in ("pec", "air"):
            return (
                (True, {"conductivity": math.inf}) if name.lower() == "pec" else (False, {"er": 1})
            )
        statement = self._card(".material", name)
        kind, given = self._numbers(statement)
        if kind == "metal":
            conductivity = given.pop("conductivity", -1)  # HSPICE's mark of a perfect metal
            keys: Keys = {"conductivity": math.inf if conductivity < 0 else conductivity}
            if given.get("roughness"):
                keys["roughness"] = {"rms": _metres(given.pop("roughness"))}
        else:
            keys = {"er": given.pop("er", 1), "loss_tangent": given.pop("losstangent", 0)}
        for key in (key for key in given if given[key] != (key in ("ur", "er"))):
            statement.warn(f"the drawing leaves {key.upper()} out.")
        return kind == "metal", keys

    def _stack(self, stack: Statement) -> Keys:
        keys, layers = _groups(stack)
        spec: Keys = {"er": self._material(keys.get("background", "air"))[1].get("er", 1)}
        top = 0.0
        for k, layer in enumerate(map(words, layers)):
            if len(layer) != 2:
                raise InputError("write each layer as LAYER=(MATERIAL, THICKNESS).")
            (is_metal, material), thickness = self._material(layer[0]), self.value(layer[1])
            bottom, top = top, top + thickness
            if not is_metal:
                sizes = {"bottom": _metres(bottom), "top": _metres(top)}
                spec.setdefault("layer", []).append(material | sizes)
            elif 0 < k < len(layers) - 1:
                raise InputError("only the first and the last LAYER may be metal.")
            else:
                sizes = {"thickness": _metres(thickness)} if thickness else {}
                plane = material | sizes | {"y": _metres(bottom if k else top)}
                spec.setdefault("ground", []).append(plane)
        return spec

    def _conductor(self, given: dict[str, str]) -> tuple[str, Keys]:
        shape = self._card(".shape", given["shape"])
        kind, size = self._numbers(shape)
        if len(origin := words(given["origin"])) != 2:
            raise InputError("write a conductor's place as ORIGIN=(X, Y).")
        (x, y), metal = map(self.value, origin), self._material(given.get("material", "pec"))[1]
        needed = {"circle": ["radius"], "strip": ["width"], "rectangle": ["width", "height"]}
        needed["trapezoid"] = ["bottom", "top", "height"]
        if kind not in needed or set(needed[kind]) - size.keys():
            wanted = needed.get(kind, ["to be a RECTANGLE, TRAPEZOID, STRIP or CIRCLE"])
            raise shape.error(f"this shape needs {', '.join(wanted)}.")
        if kind == "circle":
            return "wire", metal | {
                "at": [_metres(x), _metres(y)],
                "radius": _metres(size["radius"]),
            }
        foot = size["bottom" if kind == "trapezoid" else "width"]
        width, etch = foot, foot - size["top"] if kind == "trapezoid" else 0
        if etch > 0:
            metal["etch"] = _metres(etch)
        elif etch:
            shape.warn("this trapezoid is drawn as a rectangle of the same area.")
            width = foot - etch / 2
        if kind == "strip":
            metal = {"conductivity": math.inf}
        sizes = {"width": _metres(width), "thickness": _metres(size.get("height", 0))}
        return "trace", metal | sizes | {"at": [_metres(x + foot / 2), _metres(y)]}
