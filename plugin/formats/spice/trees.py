"""An expression is parsed into a tree, and written back in a form that ngspice reads."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from modalspice.formats.spice.numbers import number_at, number_of, portable
from modalspice.models.errors import InputError

_SYMBOL = re.compile(r"[a-z_]\w*|\*\*|[<>=!]=|<>|&&|\|\||\S", re.IGNORECASE)
_PROBED = re.compile(r"\s*\(\s*([^\s,()]+)\s*(?:,\s*([^\s,()]+)\s*)?\)")
_CLOSERS = {"(": ")", "{": "}", "'": "'", '"': '"'}
_LEVELS = ("|| | xor", "&& &", "== = != <> < <= > >=", "+ -", "* / % \\", "** ^")
_STRENGTHS = {sign: k for k, level in enumerate(_LEVELS, 1) for sign in level.split()}
_POWER = len(_LEVELS)
# In these, ^ is exclusive or. LTspice's manual puts it, & and | on one level.
_GRAMMARS: dict[str, dict[str, float]] = {"ltspice": {"&": 1, "&&": 1}, "pspice": {"xor": 1.5}}
_READ_OTHERWISE = re.compile(r"[&^]|\*\*")


class Tree(NamedTuple):
    """A node of an expression.

    | kind | text | branches |
    | number, name | as written; a name is in lower case | none |
    | call | the function | its arguments |
    | probe | v or i | a `node` for each name in the brackets |
    | binary, unary | the operator | its operands |
    | sign | a unary operator straight after a binary one | its operand |
    | choice | ? | the condition and both values |
    """

    kind: str
    text: str
    branches: tuple["Tree", ...] = ()

    def walk(self) -> Iterator["Tree"]:
        stack = [self]
        while stack:
            yield (tree := stack.pop())
            stack += tree.branches

    @property
    def names(self) -> set[str]:
        return {tree.text for tree in self.walk() if tree.kind == "name"}

    @property
    def number(self) -> float | None:
        """Its value, if it is one number with or without a sign."""
        return number_of(written(self))


def parse(text: str, dialect: str = "ngspice") -> Tree:
    differs = dialect in _GRAMMARS and _READ_OTHERWISE.search(text)
    return _parse(text, dialect if differs else "ngspice")


@lru_cache(2**14)
def _parse(text: str, dialect: str) -> Tree:
    try:
        return _Parser(text, dialect).up_to("")
    except RecursionError:
        raise too_deep(text) from None


def is_expression(text: str) -> bool:
    try:
        parse(text)
    except InputError:
        return False
    return True


def too_deep(text: str) -> InputError:
    return InputError(f"{text[:40]!r} is nested too deeply. Simplify it.")


def written(tree: Tree) -> str:
    """Return the expression with brackets wherever simulators might differ on precedence."""
    kind, text, branches = tree
    if kind in ("call", "probe"):
        return f"{text}({','.join(map(written, branches))})"
    if not branches:
        return portable(text) if kind == "number" else text
    parts = [_written_branch(tree, k) for k in range(len(branches))]
    if kind == "choice":
        return "{} ? {} : {}".format(*parts)
    if kind != "binary":
        return text + parts[0]
    if text == "!=":  # in a source, ngspice takes the ! for part of a name before it
        parts[0] = f"({parts[0]})"
    return text.join(parts)


def _written_branch(tree: Tree, k: int) -> str:
    branch = tree.branches[k]
    is_plain = branch.kind in ("number", "name", "call", "probe")
    if tree.kind == branch.kind == "binary" and {tree.text, branch.text} <= {*"+-*/"}:
        is_plain = _STRENGTHS[branch.text] >= _STRENGTHS[tree.text] + k
    return written(branch) if is_plain else f"({written(branch)})"


class _Parser:
    """Parses by precedence climbing."""

    def __init__(self, text: str, dialect: str) -> None:
        self._text, self._caret = text, "xor" if dialect in _GRAMMARS else "^"
        self._strengths = {**_STRENGTHS, **_GRAMMARS.get(dialect, {})}
        self._signs_numbers = dialect == "ltspice"  # whose manual has -3**3 for (-3)**3
        self._at, self._next = 0, ""
        self._take()

    def _take(self) -> str:
        taken, self._next = self._next, ""
        if symbol := _SYMBOL.search(self._text, self._at):
            number = symbol[0] not in "+-" and number_at(self._text, symbol.start())
            self._at = number[1] if number else symbol.end()
            word = self._text[symbol.start() : self._at]
            self._next = word if number else self._caret if word == "^" else word.lower()
        return taken

    def _fault(self) -> InputError:
        return InputError(
            f"{self._text[:60].lower()!r} is not a number or plain arithmetic. Write it as in 4.7k "
            "or {2*width}."
        )

    def _expect(self, symbol: str) -> None:
        if self._take() != symbol:
            raise self._fault()

    def up_to(self, closer: str) -> Tree:
        """Parse a whole expression and the symbol that ends it, which is "" at the text's end."""
        tree = self._expression(0)
        self._expect(closer)
        return tree

    def _expression(self, weakest: float) -> Tree:
        tree = self._operand(weakest)
        while (strength := self._strengths.get(self._next, 0)) > weakest:
            tree = Tree("binary", self._take(), (tree, self._expression(strength)))
        if self._next == "?" and not weakest:
            self._take()
            return Tree("choice", "?", (tree, self.up_to(":"), self._expression(0)))
        return tree

    def _operand(self, weakest: float) -> Tree:
        if self._next in ("v", "i") and (probed := _PROBED.match(self._text, self._at)):
            self._at = probed.end()
            nodes = tuple(Tree("node", name) for name in probed.groups() if name)
            return Tree("probe", self._take(), nodes)
        token = self._take()
        if token == "-" and self._signs_numbers and number_at(self._next):
            return Tree("sign" if weakest else "unary", token, (Tree("number", self._take()),))
        if token in ("+", "-", "!", "~"):
            operand = self._expression(max(weakest, _POWER - 1))
            return Tree("sign" if weakest else "unary", token, (operand,))
        if token in _CLOSERS:
            return self.up_to(_CLOSERS[token])
        if number_at(token):
            return Tree("number", token)
        if not token.isidentifier():
            raise self._fault()
        if self._next != "(":
            return Tree("name", token)
        arguments = []
        while self._next in ("(", ",") and (self._take() == "," or self._next != ")"):
            arguments.append(self._expression(0))
        self._expect(")")
        return Tree("call", token, tuple(arguments))
