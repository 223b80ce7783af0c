"""A deck's W, P (CPL) and O (LTRA) elements, as lines."""

import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from modalspice.base.quantities import quantity
from modalspice.base.text import read_text, warnings_about
from modalspice.decks.hierarchy import Scope
from modalspice.decks.settings import Overrides
from modalspice.formats.rlgc import model_cards
from modalspice.formats.rlgc.field_solver import FieldSolverModel
from modalspice.formats.rlgc.parameters import Parameters, model_parameters, warn_of_the_rest
from modalspice.formats.rlgc.positional import read_rlgc_file
from modalspice.formats.rlgc.table_cards import NUMERIC_KEYS, TABLE_KEYS
from modalspice.formats.rlgc.table_csv import read_rlgc_table
from modalspice.formats.spice.cards import Unsupported, Word, words, words_and_keys
from modalspice.formats.spice.files import Statement, find_file
from modalspice.kinds.line.spec import LineSpec
from modalspice.models.circuits.parts import GROUND, Placed
from modalspice.models.errors import InputError, about
from modalspice.models.lines.line import Line
from modalspice.models.words import counted
from modalspice.spec.keys import Keys
from modalspice.spec.schema import PerMetre

_READ = (*model_cards.MODEL_KEYS, "rlgcfile", "fsmodel")
_SOURCES = (*_READ, "umodel", "smodel")
_NUMERIC = ("n", "fgd", "length", *model_cards.MATRIX_KEYS, *NUMERIC_KEYS)

Table = dict[str, object]


@dataclass(frozen=True)
class Use:
    """A line in one instance of an element.

    `nodes` are in the card's own scope. `inputs` are the expressions that shaped the line, each
    with its value there.
    """

    placed: Placed
    nodes: list[str]
    inputs: dict[str, float]


def is_line(statement: Statement) -> bool:
    """Return whether a W or P card is a line, and not ngspice's switch or HSPICE's port."""
    letter, text = statement.keyword[0], statement.rest.lower()
    if letter == "w":
        return bool(re.search(rf"\b({'|'.join(_SOURCES)}|n)\s*=", text))
    return letter == "p" and not re.search(r"\b(port|z0)\s*=", text)


class LineReader:
    """Reads each model once, and gives equal lines as one object."""

    def __init__(self, settings: Overrides) -> None:
        self._settings = settings
        self.files: list[Path] = []
        self._parameters: dict[Statement, tuple[Parameters, list[Word]]] = {}
        self._tables: dict[object, Table] = {}
        self._made: dict[object, Line] = {}
        self._solved: dict[object, Line] = {}
        self._distinct: dict[object, Line] = {}

    def read(self, statement: Statement, scope: Scope) -> Use:
        plain, keys = words_and_keys(statement.rest)
        inputs: dict[str, float] = {}
        defaults: dict[str, float] = {}

        def value(text: str, level: Scope = scope) -> float:
            if (word := Word(text, statement.card.line)).is_number():
                with warnings_about(statement.file.path):
                    return word.number()
            return inputs.setdefault(text, level.parameters.evaluate(text))

        is_w = statement.keyword[0] == "w"
        if is_w:
            source = next((key for key in _SOURCES if key in keys), None)
            if source not in _READ:
                raise InputError(
                    f"{statement.keyword} needs RLGCMODEL, TABLEMODEL, RLGCFILE or FSMODEL"
                    + (f"; {source.upper()} is not supported yet." if source else ".")
                )
            name = keys.pop(source)
        else:
            source, name = "cpl", plain.pop() if plain else ""
            keys |= {"length": keys.pop("len")} if "len" in keys else {}
        name = name.strip("'\"")
        grounded: list[bool] = []
        if source == "rlgcfile":
            origin, table = self._from_file(find_file(name, statement.file.path))
            name = Path(name).stem
        else:
            model, level = _model(scope, name, "w" if is_w else "cpl")
            inside = partial(value, level=level)
            with model.blamed():
                if source == "fsmodel":
                    drawing = FieldSolverModel(model, level.definition, inside).drawing()
                    origin, table, grounded = repr(drawing), drawing.keys, drawing.grounded
                else:
                    origin, table, defaults = self._from_model(model, level, inside)
        known = ("n", "l", "fgd") if is_w else ("length",)
        given = defaults | {key: value(keys[key]) for key in known if key in keys}
        line_key = "l" if is_w else "length"
        settings = self._settings.of_line(name, statement.keyword)
        if line_key not in given and "length" not in settings:
            raise InputError(f"{statement.keyword} has no length. Add {line_key.upper()}=…")
        if not grounded:
            table = {"rlgc": table | ({"fgd": given["fgd"]} if "fgd" in given else {})}
        length = settings.pop("length", given.get(line_key))
        kind = origin, given.get("fgd"), repr(settings)
        if (key := (kind, repr(length))) not in self._made:
            self._made[key] = self._line(name, length, table, statement, settings, kind)
        line = self._made[key]
        _require_fit(statement, line.conductors - sum(grounded), plain, given.get("n"))
        if any(grounded):
            near, far = plain[: len(plain) // 2], plain[len(plain) // 2 :]
            plain = [*_with_ties(near, grounded), *_with_ties(far, grounded)]
        with warnings_about(statement.file.path):
            at = statement.card.line
            rest = {k: (Word(k.upper(), at), [Word(text, at)]) for k, text in keys.items()}
            warn_of_the_rest(rest, *known)
        placed = Placed(scope.name(statement.keyword), tuple(map(scope.node, plain)), line)
        if not is_w and any(group[-1] != GROUND for group in placed.groups):
            statement.warn("ngspice's CPL ignores its reference pins, but this model uses them.")
        return Use(placed, plain, inputs)

    def read_ltra(self, statement: Statement, scope: Scope) -> Placed:
        """Read an O element for the native solver. ngspice runs this line itself."""
        plain, keys = words_and_keys(statement.rest)
        if keys or len(plain) != 5:
            raise Unsupported("it is not a plain LTRA line")
        model, level = _model(scope, plain[-1], "ltra")
        with model.blamed():
            texts = dict.fromkeys("rlgc", "0") | {"len": "1"} | words_and_keys(model.rest)[1]
            given = {key: level.parameters.evaluate(texts[key]) for key in (*"rlgc", "len")}
        if not (given["l"] and given["c"]):
            raise Unsupported("its model has no L or no C")
        length = given.pop("len")
        line = self._line(plain[-1], length, {"rlgc": given}, statement, {}, repr(given))
        return Placed(scope.name(statement.keyword), tuple(map(scope.node, plain[:4])), line)

    def _from_file(self, path: Path) -> tuple[object, Table]:
        if path not in self._tables:
            with about(path), warnings_about(path):
                table = read_rlgc_file(read_text(path)).data["rlgc"]
                self._tables[path] = {"file": read_rlgc_table(path)} if "file" in table else table
            self.files.append(path)
        return path, self._tables[path]

    def _evaluated(
        self, model: Statement, value: Callable[[str], float], values: list[float]
    ) -> Parameters:
        """Return a model's parameters with its expressions evaluated, which `values` collects."""
        with model.blamed():
            if model not in self._parameters:
                later = (s.card for s in model.file.statements if s.card.line > model.card.line)
                model_cards.refuse_orphan(next(later, None))
                given = model_parameters(model.card)
                numeric = (word for key in _NUMERIC if key in given for word in given[key][1])
                self._parameters[model] = given, [word for word in numeric if not word.is_number()]
            given, expressions = self._parameters[model]
            new = {word: Word(repr(value(word.text)), word.line) for word in expressions}
        values += [float(word.text) for word in new.values()]
        if not new:
            return given
        return {name: (key, [new.get(w, w) for w in rest]) for name, (key, rest) in given.items()}

    def _from_model(
        self, model: Statement, level: Scope, value: Callable[[str], float]
    ) -> tuple[object, Table, dict[str, float]]:
        """Return a key for the model at these values, its matrices, and its own FGD and length."""
        values: list[float] = []
        parameters, tables = self._evaluated(model, value, values), {}
        for word in (parameters[key][1][0] for key in TABLE_KEYS if key in parameters):
            table = _model(level, word.text, "sp")[0]
            tables[word] = table.card, self._evaluated(table, value, values)
        origin, (name, kind) = (model, *values), words(model.rest)[:2]
        with warnings_about(model.file.path):
            if origin not in self._tables:
                self._tables[origin] = (
                    model_cards.w_matrices(model.card, name, parameters, tables.__getitem__)
                    if kind.lower() == "w"
                    else model_cards.cpl_matrices(model.card, parameters)
                )
            own = {key: parameters[key][1] for key in ("fgd", "length") if key in parameters}
            for key in (key for key in own if own[key][1:]):
                raise InputError(f"give {key} one number, with no space before its suffix.")
            return origin, self._tables[origin], {key: own[key][0].number() for key in own}

    def _line(
        self,
        name: str,
        length: object,
        described: Table,
        statement: Statement,
        settings: Table,
        kind: object,
    ) -> Line:
        """Make a line. A table or a drawing is solved once for each `kind`, whatever the length."""
        with about("length"):
            metres = quantity(length, "m")
        if kind in self._solved:
            line = replace(self._solved[kind], length=metres)
        else:
            data = {"kind": "line", "name": name, "length": metres} | described
            keys = Keys(statement.file.path, LineSpec, deepcopy(data) if settings else data)
            for path, setting in settings.items():
                keys.assign(path, setting)
            with warnings_about(f"{statement.place}: model {name}"):
                spec = LineSpec.parse(keys.data)
                line = spec.to_line(PerMetre.UNKNOWN)
            self._solved |= {kind: line} if spec.is_drawn or (spec.rlgc and spec.rlgc.file) else {}
        arrays = [getattr(line, key) for key in ("L", "C", "R", "G", "Rs", "Gd")]
        for terms in (line.series_terms, line.shunt_terms):
            arrays += [terms.rates, terms.vectors] if terms else [np.zeros(0)]
        # The same length may be written as 0.3 and as 3*0.1.
        key = f"{metres:.12g}", repr(settings), line.fref, line.fgd if line.Gd.any() else None
        return self._distinct.setdefault((*key, *(array.tobytes() for array in arrays)), line)


def _model(scope: Scope, name: str, kind: str) -> tuple[Statement, Scope]:
    found = scope.model(name)
    if not found or words(found[0].rest.lower())[1:2] != [kind]:
        raise InputError(
            f"there is no {kind.upper()} model {name[:40]!r}. Add it, or include its file."
        )
    return found


def _with_ties(end: list[str], grounded: list[bool]) -> list[str]:
    """Return an end's nodes with its reference for each conductor that is tied to it."""
    signals = iter(end)
    return [*(end[-1] if tied else next(signals) for tied in grounded), end[-1]]


def _require_fit(statement: Statement, n: int, nodes: list[str], stated: float | None) -> None:
    if stated not in (None, n):
        raise InputError(
            f"{statement.keyword} has N={stated:g}, but its model has N={n}. Make them agree."
        )
    if len(nodes) != 2 * n + 2:
        raise InputError(
            f"{statement.keyword} has {len(nodes)} nodes, but a line of {counted(n, 'conductor')} "
            f"needs {2 * n + 2}: each end's conductors, and then its reference."
        )
