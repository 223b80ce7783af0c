"""What passes between a worker and its parent."""

from dataclasses import dataclass

from modalspice.models.arrays import Array

_CHATTER = (
    "Note:",
    "Trying gmin",
    "Supplies reduced",
    "Warning: Further gmin",
    "Warning: Last gmin",
)


@dataclass(frozen=True)
class Job:
    """Analyses of one circuit, with commands to run before them and after."""

    circuit: str
    analyses: tuple[str, ...]
    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """Each analysis's vectors by name (none if it failed), its seconds, and ngspice's stderr."""

    vectors: tuple[dict[str, Array], ...]
    seconds: tuple[float, ...]
    messages: tuple[str, ...]
    version: str

    @property
    def singular(self) -> str | None:
        """ngspice may recover from a singular matrix and exit cleanly, with any result."""
        return next((line for line in self.messages if "singular" in line.lower()), None)

    @property
    def reason(self) -> str:
        """ngspice's own words on a failure."""
        lines = [line for line in self.messages if line and not line.startswith(_CHATTER)]
        return " ".join(list(dict.fromkeys(lines))[:6])[:500] or "it gave no reason"
