"""The solve command: the value of a key that reaches a target."""

from modalspice.analyses.request import Request, option_value, print_json
from modalspice.analyses.solve.api import solve as find
from modalspice.models.errors import InputError
from modalspice.models.words import counted
from modalspice.report.tables import value_text
from modalspice.report.terminal import show_assumptions


def solve(request: Request, key: str, target: str, at: str | None) -> None:
    figure, equals, wanted = target.rpartition("=")
    if not (equals and figure.strip()):
        raise InputError(f"--target {target!r}: write FIGURE=VALUE, as in --target impedance=50.")
    hertz = None if at is None else option_value("--at", at, "Hz")
    keys = request.spec_keys
    found = find(request.source, key, {figure: wanted}, at=hertz, model=request.model, keys=keys)
    if request.as_json:
        named = {"key": key, "figure": figure.strip(), "keys": found.keys, "trials": found.trials}
        print_json({"value": found.value, "reached": found.reached} | named)
        return
    print(f"{key} = {value_text(found.value, found.unit, 5)}")
    reached = value_text(found.reached, found.reached_unit, 5)
    print(f"It gives {figure.strip()} = {reached}, after {counted(found.trials, 'trial')}. Use:")
    for path, value in found.keys.items():
        print(f"  --set '{path}={value}'")
    show_assumptions()
