"""What passes between a worker and its parent."""

import re
from dataclasses import dataclass

from modalspice.models.arrays import Array

_CHATTER = (
    "Note:",
    "Trying gmin",
    "Supplies reduced",
    "Warning: Further gmin",
    "Warning: Last gmin",
)
NO_SEARCH = "optran 0 0 0 0 0 0"
"""After this command, `op` sets the circuit up, and tries no way to its operating point."""
NO_SETTLING = "optran 1 1 1 0 0 0"
"""After this one, it tries all ways but a transient, which can hang on a singular circuit."""
_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?(meg|[fpnumkg])?"
_COMMAND = re.compile(
    rf"op|run|delete all|stop after \d+|ac (lin|dec|oct)( {_NUMBER}){{3}}"
    rf"|tran( {_NUMBER}){{2,4}}( uic)?|alter i\d+ (dc|acmag) = {_NUMBER}"
    rf"|set ngbehavior=[a-z0-9]+|unset ngbehavior|{NO_SEARCH}|{NO_SETTLING}",
    re.ASCII,
)


@dataclass(frozen=True)
class Job:
    """Analyses of one circuit, with commands to run before them and after.

    ngspice's interpreter redirects to files and starts programs, as a shell does. So a command
    holds only fixed words and numbers, and every name stays in the circuit's cards.
    """

    circuit: str
    analyses: tuple[str, ...]
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for command in (*self.before, *self.analyses, *self.after):
            if not _COMMAND.fullmatch(command):
                raise ValueError(f"{command[:60]!r} is not a command that ngspice may be given.")


@dataclass(frozen=True)
class Outcome:
    """Each analysis's vectors (none if it failed), its CPU seconds, and ngspice's stderr.

    `iterations` counts the Newton iterations of its transient analyses.
    """

    vectors: tuple[dict[str, Array], ...]
    seconds: tuple[float, ...]
    messages: tuple[str, ...]
    version: str
    iterations: int = 0

    @property
    def singular(self) -> str | None:
        """ngspice's warning of a singular matrix, from which it may recover with any result."""
        return next((line for line in self.messages if "singular" in line.lower()), None)

    @property
    def reason(self) -> str:
        """ngspice's own words on a failure."""
        lines = [line for line in self.messages if line and not line.startswith(_CHATTER)]
        return " ".join(list(dict.fromkeys(lines))[:6])[:500] or "it gave no reason"
