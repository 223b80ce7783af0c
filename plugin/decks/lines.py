"""A deck's W, P (CPL) and O (LTRA) elements, as lines."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from modalspice.base.quantities import quantity
from modalspice.base.text import warnings_about
from modalspice.decks.hierarchy import Scope
from modalspice.decks.settings import Settings
from modalspice.formats.rlgc.elements import read_element
from modalspice.formats.rlgc.field_solver import FieldSolverModel
from modalspice.formats.rlgc.model_cards import read_matrices
from modalspice.formats.rlgc.parameters import Parameters
from modalspice.formats.rlgc.positional import read_rlgc_file
from modalspice.formats.rlgc.table_cards import TABLE_KEYS
from modalspice.formats.spice.cards import Unsupported, Word, words, words_and_keys
from modalspice.formats.spice.files import Statement, find_file
from modalspice.models.circuits.parts import GROUND, Placed
from modalspice.models.errors import InputError, about
from modalspice.models.lines.line import Line
from modalspice.models.words import counted

Table = dict[str, object]
ReadLine = Callable[[Table, Table], Line]
"""Makes a line from the keys of its spec, and the user's keys that replace some."""


@dataclass(frozen=True)
class Use:
    """A line in one instance of an element.

    `nodes` are in the card's own scope. `inputs` are the expressions that shaped the line, each
    with its value there.
    """

    placed: Placed
    nodes: list[str]
    inputs: dict[str, float]


class LineReader:
    """Reads each model once, and gives equal lines as one object."""

    def __init__(self, read_line: ReadLine, settings: Settings) -> None:
        self._read_line, self._settings = read_line, settings
        self.files: dict[Path, Table] = {}
        self._parameters: dict[Statement, Parameters] = {}
        self._models: dict[object, tuple[Table, dict[str, float]]] = {}
        self._solved: dict[object, Line] = {}
        self._made: dict[object, Line] = {}
        self._distinct: dict[object, Line] = {}

    def read(self, statement: Statement, scope: Scope) -> Use:
        with warnings_about(statement.file.path):
            element = read_element(statement.card)
        name, nodes, is_cpl = element.model, element.nodes, element.source == "cpl"
        inputs: dict[str, float] = {}
        given: dict[str, float] = {}
        grounded: list[bool] = []

        def value(text: str, level: Scope = scope) -> float:
            if (word := Word(text, statement.card.line)).is_number():
                with warnings_about(statement.file.path):
                    return word.number()
            return inputs.setdefault(text, level.parameters.evaluate(text))

        if element.source == "rlgcfile":
            origin: object = (path := find_file(name, statement.file.path))
            name, table = Path(name).stem, self._from_file(path)
        else:
            model, level = _model(scope, name, "cpl" if is_cpl else "w")
            inside = partial(value, level=level)
            with model.blamed():
                if element.source == "fsmodel":
                    drawn = FieldSolverModel(model, level.definition.card, inside).drawing()
                    origin, (table, grounded) = repr(drawn), drawn
                else:
                    origin, table, given = self._from_model(model, level, inside)
        given = given | {key: value(word.text) for key, word in element.given.items()}
        settings = self._settings.of_line(name, statement.keyword)
        if (length := settings.pop("length", given.get("length"))) is None:
            raise InputError(
                f"{statement.keyword} has no length. Add {'LENGTH' if is_cpl else 'L'}=…"
            )
        if not grounded:
            table = {"rlgc": table | ({"fgd": given["fgd"]} if "fgd" in given else {})}
        line = self._line(name, length, table, statement, settings, (origin, given.get("fgd")))
        n = line.conductors - sum(grounded)
        element.require_conductors(given.get("n", n), n)
        if len(nodes) != 2 * n + 2:
            raise InputError(
                f"{statement.keyword} has {len(nodes)} nodes, but a line of "
                f"{counted(n, 'conductor')} needs {2 * n + 2}: each end's conductors, and then its "
                "reference."
            )
        if any(grounded):
            nodes = [*_with_ties(nodes[: n + 1], grounded), *_with_ties(nodes[n + 1 :], grounded)]
        placed = Placed(scope.name(statement.keyword), tuple(map(scope.node, nodes)), line)
        if is_cpl and any(group[-1] != GROUND for group in placed.groups):
            statement.warn("ngspice's CPL ignores its reference pins, but this model uses them.")
        return Use(placed, nodes, inputs)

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

    def _from_file(self, path: Path) -> Table:
        if path not in self.files:
            with about(path), warnings_about(path):
                self.files[path] = read_rlgc_file(path).data["rlgc"]
        return self.files[path]

    def _from_model(
        self, model: Statement, level: Scope, value: Callable[[str], float]
    ) -> tuple[object, Table, dict[str, float]]:
        """Return a key for the model at these values, its matrices, and its own FGD and length."""
        values: list[float] = []

        def noted(text: str) -> float:
            values.append(value(text))
            return values[-1]

        def evaluated(own: Statement) -> Parameters:
            with own.blamed():
                if own not in self._parameters:
                    later = (s.card for s in own.file.statements if s.card.line > own.card.line)
                    self._parameters[own] = Parameters.of_model(own.card, next(later, None))
                return self._parameters[own].evaluated(noted)

        parameters = evaluated(model)
        names = (parameters.word(key) for key in TABLE_KEYS if key in parameters)
        tables = {name: evaluated(_model(level, name.text, "sp")[0]) for name in names}
        if (origin := (model, *values)) not in self._models:
            with warnings_about(model.file.path):
                table, own = read_matrices(parameters, tables.__getitem__)
                self._models[origin] = table, {key: word.number() for key, word in own.items()}
        return origin, *self._models[origin]

    def _line(
        self,
        name: str,
        length: object,
        described: Table,
        statement: Statement,
        settings: Table,
        origin: object,
    ) -> Line:
        """Make a line. What has one `origin` and `settings` is solved once, whatever the length."""
        with about("length"):
            metres = quantity(length, "m")
        # The same length may be written as 0.3 and as 3*0.1.
        kind, rounded = (origin, repr(settings)), f"{metres:.12g}"
        if (kind, rounded) in self._made:
            return self._made[kind, rounded]
        if kind in self._solved:
            line = replace(self._solved[kind], length=metres)
        else:
            data = {"kind": "line", "name": name, "length": metres} | described
            with warnings_about(f"{statement.place}: model {name}"):
                line = self._solved[kind] = self._read_line(data, settings)
        arrays = [getattr(line, key) for key in ("L", "C", "R", "G", "Rs", "Gd")]
        for terms in (line.series_terms, line.shunt_terms):
            arrays += [terms.rates, terms.vectors] if terms else [np.zeros(0)]
        key = rounded, repr(settings), line.fref, line.fgd if line.Gd.any() else None
        line = self._distinct.setdefault((*key, *(array.tobytes() for array in arrays)), line)
        return self._made.setdefault((kind, rounded), line)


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
