"""The contents of a Touchstone file: its options, keywords and rows of numbers, each with its line.

scikit-rf's parser names no line in its errors, rejects some legal files and hangs on broken ones.
"""

import math
import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from modalspice.base.quantities import NUMBER
from modalspice.models.account import assume
from modalspice.models.errors import InputError, warn

MAX_PORTS = 256
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
_OPTIONS = {"unit": [*HERTZ], "parameter": [*"syzgh"], "format": ["ma", "db", "ri"]}
_LISTS = ("reference", "mixed mode order")
_KEYWORDS = (
    *_LISTS,
    *("version", "number of ports", "two port data order", "number of frequencies"),
    *("number of noise frequencies", "matrix format", "network data", "noise data", "end"),
    *("begin information", "end information"),
)
_PORT_IMPEDANCES = re.compile(rf"(?m)^[ \t]*port impedance((?:(?:[ \t]*(?>{NUMBER}))++[ \t]*\n)+)")
_NOISE_COLUMNS = 5
_NO_NOISE = "The file's noise parameters are left out, so the model does not have its noise figure."


class Words(NamedTuple):
    """The words of one line, with the line's number."""

    number: int
    words: list[str]

    def error(self, message: str) -> InputError:
        return InputError(f"line {self.number}: {message}")

    def values(self) -> list[float]:
        found = [*map(_number, self.words)]
        for word, value in zip(self.words, found, strict=True):
            if not value < math.inf:  # −inf is how some writers put a zero in decibels
                raise self.error(
                    f"{word[:30]!r} is not a finite number. Write decimals with a point, and "
                    "start a comment with !."
                )
        return found

    def count(self, most: int) -> int:
        if not re.fullmatch(r"\d{1,9}", "".join(self.words[:1]), re.ASCII):
            raise self.error("a whole number must follow the keyword. Add it.")
        if not 1 <= int(self.words[0]) <= most:
            raise self.error(f"the count is {self.words[0]}. The limit is 1 to {most:,}.")
        return int(self.words[0])


def _number(word: str) -> float:
    try:
        return float(word.replace("d", "e"))  # as Fortran writes an exponent
    except ValueError:
        return math.nan


@dataclass
class Contents:
    """What a Touchstone file holds, in lower case but for the `remarks`, which are its comments.

    Keywords are spelt with single spaces. `unsaid` are the options that were left to default.
    """

    options: dict[str, str] = field(default_factory=dict)
    resistances: Words = field(default_factory=lambda: Words(0, []))
    keywords: dict[str, Words] = field(default_factory=dict)
    data: list[Words] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    unsaid: set[str] = field(default_factory=set)

    @cached_property
    def comments(self) -> str:
        return "\n".join(self.remarks).lower()

    @cached_property
    def port_impedances(self) -> list[list[str]]:
        """The numbers of each Port Impedance comment."""
        return [block.split() for block in _PORT_IMPEDANCES.findall(self.comments + "\n")]

    @property
    def references(self) -> Words:
        return self.keywords.get("reference", self.resistances)

    def choice(self, keyword: str, *known: str) -> str:
        """Return the keyword's value, or the first of `known` if the file lacks the keyword."""
        line = self.keywords.get(keyword, Words(0, [known[0]]))
        if "".join(line.words) not in known:
            raise line.error(f"{' '.join(line.words)[:30]!r} is not known. Use {', '.join(known)}.")
        return "".join(line.words)

    def read_options(self, line: Words) -> None:
        """Read the option line, whose words may come in any order or be left out."""
        given: dict[str, str] = {}
        ohms: list[str] | None = None
        for word in line.words:
            key = next((key for key, known in _OPTIONS.items() if word in known), None)
            if key and given.setdefault(key, word) != word:
                raise line.error(f"the options give both {given[key]} and {word}. Keep one.")
            if word == "r":
                ohms = []
            elif not key and ohms is not None:
                ohms.append(word)
            elif not key:
                raise line.error(f"option {word[:30]!r} is not known. Write, say, # GHz S MA R 50.")
        options = {"unit": "ghz", "parameter": "s", "format": "ma"} | given
        resistances = Words(line.number, ["50"] if ohms is None else ohms)
        if not self.options:
            self.options, self.resistances = options, resistances
            self.unsaid = {*options, *["reference"] * (ohms is None)} - {*given}
        elif options != self.options or resistances.values() != self.resistances.values():
            if self.data:
                raise line.error("the options change among the data. Keep one sweep in a file.")
            warn(
                f"line {line.number} is a second option line. The format says that the first holds."
            )


def read_contents(text: str) -> Contents:
    contents, section = Contents(), ""
    for number, whole in enumerate(text.split("\n"), 1):
        content, mark, comment = whole.partition("!")
        content = content.strip().lower()
        if mark:
            contents.remarks.append(comment)
        line = Words(number, content.split())
        if content.startswith("["):
            name, _, rest = content[1:].partition("]")
            name = " ".join(re.split(r"[\s_-]+", name.strip()))
            if section == "begin information" and name != "end information":
                continue
            if name not in _KEYWORDS:
                raise line.error(f"[{name[:40]}] is not a keyword of Touchstone 2.0. Remove it.")
            if name in contents.keywords:
                raise line.error(f"[{name}] is given twice. Keep one.")
            section, contents.keywords[name] = name, Words(number, rest.split())
            if name == "network data" and rest.strip():
                contents.data.append(contents.keywords[name])
            if name == "noise data":
                assume(_NO_NOISE)
        elif not content or section in ("begin information", "noise data"):
            continue
        elif section == "end":
            if len(line.words) > 2 and not any(math.isnan(_number(word)) for word in line.words):
                raise line.error("there are data after [End]. Remove them, or move [End] down.")
        elif content.startswith("#"):
            options = re.sub(r"\br(?=\d)", "r ", content[1:])
            contents.read_options(Words(number, options.split()))
        elif section in _LISTS:
            contents.keywords[section].words.extend(content.split())
        elif contents.options:
            contents.data.append(line)
        else:
            raise line.error("the option line must come first. Add one, such as # GHz S MA R 50.")
    if not contents.data:
        raise InputError("there is no network data. Is the file truncated? Export it again.")
    return contents


def port_count(contents: Contents, suffix: str) -> int:
    named = re.fullmatch(r"\.[syzgh](\d{1,9})p", suffix.lower(), re.ASCII)
    if line := contents.keywords.get("number of ports"):
        ports = line.count(MAX_PORTS)
        if named and int(named[1]) != ports:
            raise line.error(f"it has {ports} ports, but ends in {suffix}. Rename it .s{ports}p.")
        return ports
    if not named:
        raise InputError("[Number of Ports] is missing. Add it, or end the name in .s2p, .s4p, ….")
    if not 1 <= int(named[1]) <= MAX_PORTS:
        raise InputError(f"{suffix} means {named[1]} ports. The limit is 1 to {MAX_PORTS}.")
    return int(named[1])


def rows(contents: Contents, ports: int, full: bool) -> list[list[float]]:
    """Return a row for each frequency, in rising order, without a two-port's noise data."""
    width = 1 + (2 * ports**2 if full else ports * (ports + 1))
    found: list[list[float]] = []
    starts: list[Words] = []
    for at, line in enumerate(contents.data):
        values = line.values()
        if found and len(found[-1]) < width:
            found[-1] += values
        elif ports == 2 and found and len(values) == _NOISE_COLUMNS and values[0] <= found[-1][0]:
            _skip_noise(contents.data[at:])
            break
        else:
            found.append(values)
            starts.append(line)
        if len(found[-1]) > width:
            break
    is_cut, implied = len(found[-1]) != width, _implied_ports(contents)
    if implied not in (None, ports) and (full or is_cut):
        raise starts[-1 if is_cut else 0].error(
            f"the data has {implied} ports, not {ports}. Correct the count: the name should end "
            f"in .s{implied}p."
        )
    if is_cut:
        raise starts[-1].error(
            f"with {ports} ports, this frequency needs {width - 1} values, and has another number. "
            "Is the file truncated, or its port count wrong? Export it again."
        )
    for k, (row, line) in enumerate(zip(found, starts, strict=True)):
        if row[0] < 0 or (k and row[0] <= found[k - 1][0] and row != found[k - 1]):
            raise line.error(
                f"frequency {row[0]:g} is out of order. Frequencies must rise from 0 or more: "
                "sort the rows, and keep one for each frequency."
            )
    stated = contents.keywords.get("number of frequencies")
    if stated and stated.count(10**8) != len(found):
        raise stated.error(
            f"{stated.words[0]} frequencies are stated, but there are {len(found):,}. "
            "Is the file truncated? Export it again."
        )
    return [row for k, row in enumerate(found) if not k or row != found[k - 1]]


def _skip_noise(lines: list[Words]) -> None:
    for line in lines:
        if len(line.words) != _NOISE_COLUMNS:
            raise line.error(
                f"noise data start on line {lines[0].number}, and this is no row of them. Put "
                "them last, or remove them."
            )
    assume(_NO_NOISE)


def _implied_ports(contents: Contents) -> int | None:
    """Return the port count that the data implies: a line of odd length starts a frequency."""
    sizes: list[int] = []
    for line in contents.data:
        if len(line.words) % 2 or not sizes:
            sizes.append(0)
        sizes[-1] += len(line.words)
    ports = math.isqrt(sizes[0] // 2)
    regular = ports and set(sizes) == {1 + 2 * ports**2}
    return ports if regular and len(sizes) > 1 else None
