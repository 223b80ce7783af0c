"""A verdict has three lines: what was assumed, whether the model agrees, and the target."""

from dataclasses import dataclass

from modalspice.checking.result import Check
from modalspice.models.model import Device, Finding
from modalspice.report.tables import compared_text

NO_TARGET = Finding(None, "None was given.")
NOT_RUN = Finding(None, "Not yet run in ngspice. `check` does that.")
NOT_COMPARED = Finding(None, "Only one engine ran, so nothing was compared.")


@dataclass(frozen=True)
class Verdict:
    """`model` is how it agrees with its reference, and `target` how the design meets its own.

    `after` names what must first be done to the design, if `target` is not of it as it stands.
    """

    model: Finding = NOT_COMPARED
    target: Finding = NO_TARGET
    after: str = ""
    target_name: str = Device.target_name

    @property
    def badges(self) -> list[Finding]:
        """Each line that was judged, in a few words. What is not yet so is not green."""
        model = Finding(self.model.holds, f"Check {'passed' if self.model.holds else 'FAILED'}")
        met = "met" if self.target.holds else "NOT met"
        target = Finding(self.target.holds, f"{self.target_name} {met}")
        judged = [one for one in (model, target) if one.holds is not None]
        if self.after and target.holds:
            judged[-1] = Finding(None, f"Target met only after {self.after}")
        return judged

    @property
    def green(self) -> bool | None:
        """False if either line fails, and None if neither was judged."""
        judged = [line.holds for line in (self.model, self.target) if line.holds is not None]
        return all(judged) if judged else None


def verdict_of(check: Check) -> Verdict:
    if check.passed:
        said = "PASSED. ngspice agrees"
    else:
        failed = ", ".join(row.name for row in check.rows if not row.passed)
        said = f"FAILED: {failed}. Do not rely on this library. ngspice was to agree"
    agreement = Finding(check.passed, f"{said} with {compared_text(check.model)}")
    return Verdict(
        agreement, check.model.against_target or NO_TARGET, target_name=check.model.target_name
    )
