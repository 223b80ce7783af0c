"""Follows a tutorial as its reader does, and finds where its text and its results part.

| In the Markdown | Must be |
|---|---|
| An `sh` block | Commands that exit with 0, or with 1 where they end in `# exit code 1` |
| A `text` block | Lines of the last `sh` block's output, in order. `…` stands for any words |
| A `toml` or `spice` block | Lines of the example that was named last, in order |
| A figure in bold | One that the last `sh` block printed, and among its quoted lines if any |
| Any other figure with a unit | An input, an output, or a figure that the test works out |
"""

import math
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass

from support.lines import EXAMPLES, ROOT

TUTORIALS = ROOT / "docs" / "tutorials"

_SHARE, _DECIBELS = 0.015, 0.15  # what a figure may be off by: ngspice's versions differ a little
_PREFIXES = dict(
    zip("fpnuµmckMG", [1e-15, 1e-12, 1e-9, 1e-6, 1e-6, 1e-3, 1e-2, 1e3, 1e6, 1e9], strict=True)
)
_NUMBER = r"(?<![\w.])(?P<digits>[-−+]?\d+(?:,\d{3})*(?:\.(?P<decimals>\d+))?)"
_UNITS = "dBµV|dB|Hz|ohm|mil|[VAWΩFHsm]|%|°|turns|times"
_FIGURE = re.compile(
    rf"{_NUMBER}(?:\s?(?P<prefix>[{''.join(_PREFIXES)}])??(?P<unit>{_UNITS})(?!\w))?"
)
_IN_SPICE = re.compile(rf"{_NUMBER}(?P<prefix>[fpnumk])\b")
_FENCED = re.compile(r"(?ms)^```(\w*)\n(.*?)^```$")
_COMMAND = re.compile(r"(?ms)^[^\n]*<<'(\w+)'\n.*?^\1$|^(?:[^\n]*\\\n)*[^\n]+")
_EXAMPLE = re.compile(r"examples/[\w/.-]*\w")


@dataclass(frozen=True)
class Figure:
    """A value in SI units, which may lie `rounding` from the true one."""

    value: float
    unit: str = ""
    rounding: float = 0.0

    def is_near(self, other):
        allowed = max(_SHARE * abs(other.value), self.rounding)
        if self.unit.startswith("dB"):  # a large level says nothing of how exact it is
            allowed = max(min(_DECIBELS, abs(other.value) / 10), self.rounding)
        is_close = abs(self.value - other.value) <= allowed
        return is_close and other.unit in (self.unit, "")

    def __abs__(self):
        return Figure(abs(self.value), self.unit, self.rounding)


def _figure(match):
    scale = _PREFIXES.get(match["prefix"], 1)
    value = float(match["digits"].replace(",", "").replace("−", "-")) * scale
    unit = (match.groupdict().get("unit") or "").replace("ohm", "Ω")
    return Figure(value, unit, 0.5 * 10 ** -len(match["decimals"] or "") * scale)


def figures(text):
    return [_figure(match) for match in _FIGURE.finditer(text)]


def parts(text):
    """Return the prose and the blocks in turn, as (language, text). Prose has no language."""
    pieces = _FENCED.split(text)
    return [(None, pieces[0])] + [
        part
        for language, block, prose in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True)
        for part in ((language, block), (None, prose))
    ]


def follow(text, folder):
    """Paste each command into a shell, in an empty folder. Return each `sh` block's output."""
    (folder / "examples").symlink_to(EXAMPLES)
    (folder / "run").write_text(f'exec {shlex.quote(sys.executable)} -P -m modalspice "$@"\n')
    (folder / "run").chmod(0o755)
    settings = os.environ | {"PYTHONUTF8": "1", "OPENBLAS_NUM_THREADS": "1"}

    def paste(command):
        done = subprocess.run(
            ["sh", "-c", command], cwd=folder, env=settings, capture_output=True, encoding="utf-8"
        )
        expected = int(command.endswith("# exit code 1"))
        assert (done.returncode, done.stderr) == (expected, ""), (command, done.stdout, done.stderr)
        return done.stdout

    blocks = [block for language, block in parts(text) if language == "sh"]
    return ["".join(paste(found[0]) for found in _COMMAND.finditer(block)) for block in blocks]


def _is_quoted(quoted, printed):
    """Whether a line has the same words as a printed one, and nearly the same figures."""
    quoted, printed = " ".join(quoted.split()), " ".join(printed.split())
    words = re.escape(_FIGURE.sub("\0", quoted)).replace("…", ".*?").split("\0")
    number = re.sub(r"\?P<\w+>", "?:", _FIGURE.pattern)
    found = re.fullmatch(f"({number})".join(words), re.sub("─+", "─", printed))
    pairs = zip(figures(quoted), figures(" ; ".join(found.groups())), strict=True) if found else ()
    return bool(found) and all(
        said.unit == true.unit and said.is_near(true) for said, true in pairs
    )


def _lacking(block, whole, is_same):
    """Return the lines of a block that are not, in that order, among those of the whole."""
    rest, lacking = whole.splitlines(), []
    for line in filter(str.strip, block.splitlines()):
        places = (k for k, other in enumerate(rest) if is_same(re.sub("─+", "─", line), other))
        if (place := next(places, None)) is None:
            lacking.append(line)
        else:
            rest = rest[place + 1 :]
    return lacking


def _read(example):
    return (ROOT / example).read_text(encoding="utf-8")


def _inputs(text):
    """Return the figures of a tutorial's commands and of the inputs that it shows."""
    shown = "\n".join(block for language, block in parts(text) if language not in (None, "text"))
    return figures(shown) + [_figure(match) for match in _IN_SPICE.finditer(shown)]


def _stated(prose):
    """Yield each figure that has a unit, as a match, and whether it is in bold."""
    unread = re.sub(r"`[^`]*`|\]\([^)]*\)", lambda found: " " * len(found[0]), prose)
    for match in _FIGURE.finditer(unread):
        if match["unit"]:
            yield match, unread.count("**", 0, match.start()) % 2 == 1


def faults(text, outputs, reckoned=()):
    """Return what a tutorial states that its inputs, outputs and `reckoned` figures do not give."""

    def results(output):
        return [one for one in figures(output) if one.unit]

    known = [*_inputs(text), *reckoned, *results("\n".join(outputs))]
    found, outputs, latest, example = [], iter(outputs), [""], None
    for language, block in parts(text):
        if language == "sh":
            latest = [next(outputs)]
        elif language == "text":
            found += _lacking(block, latest[0], _is_quoted)
            latest = [latest[0], block]
        elif language:
            found += _lacking(block, _read(example), str.__eq__)
        else:
            example = [example, *_EXAMPLE.findall(block)][-1]
            for match, is_bold in _stated(block):
                sources = map(results, latest) if is_bold else [known]
                if not all(any(map(abs(_figure(match)).is_near, map(abs, own))) for own in sources):
                    found.append(match[0])
    return found


def misprints(text, factor):
    """Yield the tutorial with one figure wrong, for each in bold or in a quoted output."""
    start = 0
    for language, block in parts(text):
        start = text.index(block, start)
        quoted = [match for match in _FIGURE.finditer(block) if match["unit"]] * (
            language == "text"
        )
        bold = [match for match, is_bold in _stated(block) if is_bold] * (language is None)
        for match in quoted + bold:
            value, places = _figure(match).value, len(match["decimals"] or "")
            value /= _PREFIXES.get(match["prefix"], 1)
            wrong = value + math.copysign(max(abs(value) * (factor - 1), 2 * 10**-places), value)
            low, high = (start + place for place in match.span("digits"))
            yield f"{text[:low]}{wrong:.{places}f}{text[high:]}"
        start += len(block)
