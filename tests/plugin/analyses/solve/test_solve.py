"""From a target to a key's value, against closed forms."""

import json
import math

import pytest
from hypothesis import given, strategies as st

import modalspice
from modalspice.models.errors import InputError
from modalspice.models.search import OutOfReachError, find_root
from support.lines import EXAMPLES
from support.specs import spec_text

PLANES = [{"y": 0}, {"y": "1 mm"}]


def thin(x, width):
    return {"at": [x, "0.5 mm"], "width": width, "thickness": 0, "conductivity": "inf"}


@pytest.fixture
def stripline(saved):
    def write(*traces):
        return saved(
            "a.toml", spec_text(kind="line", length=0.1, ground=PLANES, trace=list(traces))
        )

    return write


@pytest.mark.parametrize("start", ["0.05 mm", "0.7 mm", "20 mm"])
@pytest.mark.parametrize("key", ["width", "trace[1].width"])
def test_it_finds_cohns_stripline_in_eight_solutions(stripline, key, start):
    found = modalspice.solve(stripline(thin(0, start)), key, {"impedance": 65.35363})
    assert (found.value, found.reached) == pytest.approx((1e-3, 65.35363), rel=5e-4)
    assert found.trials <= 8


def test_it_finds_the_gap_of_cohns_coupled_stripline(stripline):
    path = stripline(thin("1 mm", "0.5 mm"), thin(0, "0.5 mm"))
    found = modalspice.solve(path, "gap", {"differential_impedance": f"{2 * 69.86609} ohm"})
    assert found.value == pytest.approx(0.1e-3, rel=2e-3)
    assert found.trials <= 8
    assert modalspice.load(path, **found.keys).C.tolist() == found.model.C.tolist()


def test_traces_of_unequal_width_both_take_the_one_that_is_found(stripline):
    path = stripline(thin(0, "0.5 mm"), thin("0.6 mm", "0.2 mm"))
    found = modalspice.solve(path, "width", {"differential_impedance": 2 * 69.86609})
    assert found.value == pytest.approx(0.5e-3, rel=1e-3)


def test_the_command_finds_a_length_for_a_delay_and_its_advice_works(command):
    source, aim = EXAMPLES / "ribbon_cable.toml", ("--for", "length", "--target", "delay=4.303ns")
    found = json.loads(command("solve", source, *aim, "--json").stdout)
    assert (found["value"], found["reached"]) == pytest.approx((1, 4.303e-9), rel=3e-4)
    advice = command("solve", source, *aim).stdout.split("'")[1]
    assert "to 4.303 ns" in command("build", source, "--set", advice).stdout


def test_a_lossy_lines_figure_holds_at_the_frequency_that_is_asked(command):
    source = EXAMPLES / "coax.toml"
    aim = "--for", "length", "--target", "loss=3dB", "--at", "100MHz", "--json"
    length = json.loads(command("solve", source, *aim).stdout)["value"]
    through = modalspice.load(source, length=length).network([1e8]).s_db[0, 1, 0]
    assert through == pytest.approx(-3, abs=0.03)


def test_any_result_can_be_the_target():
    """An inverter's lower 3 dB edge is where the core's reactance equals z0/2."""
    source, key = EXAMPLES / "phase_inverter.toml", "winding.unbalanced_inductance"
    found = modalspice.solve(source, key, {"band_3db[1]": "100 kHz"})
    assert found.value == pytest.approx(found.model.z0 / 2 / (2 * math.pi * 1e5), rel=0.01)


def test_a_target_out_of_reach_gets_the_range_that_can_be_reached(command, stripline):
    """Far apart, each trace has Cohn's 100.43 Ω."""
    path = stripline(thin(0, "0.5 mm"), thin("1 mm", "0.5 mm"))
    result = command("solve", path, "--for", "gap", "--target", "differential_impedance=250")
    assert result.exit_code == 2
    assert "no gap gives differential_impedance = 250 Ω" in result.stderr
    assert "to 200.9 Ω" in result.stderr


@pytest.mark.parametrize(
    ("key", "target", "message"),
    [
        ("width", {"impedence": 50}, "no figure 'impedence'. Did you mean impedance"),
        ("width", {"impedance": "50 ns"}, "impedance is in Ω, and not in s"),
        ("width", {"impedance": "fifty"}, "is not a number"),
        ("width", {}, "give one target"),
        ("widht", {"impedance": 50}, "widht needs a number"),
        ("trace.at[1]", {"impedance": 50}, "other than 0"),
        ("gap", {"impedance": 50}, "two traces"),
        ("length", {"impedance": 50}, "reaches 65.35 Ω to 65.35 Ω"),
    ],
)
def test_a_bad_request_is_named(stripline, key, target, message):
    with pytest.raises(InputError, match=message):
        modalspice.solve(stripline(thin(0, "1 mm")), key, target)


@given(st.floats(-5, 5), st.floats(0.2, 3), st.sampled_from([-1, 1]), st.floats(0.01, 2))
def test_the_search_finds_any_root_that_lies_short_of_a_wall(root, slope, sign, room):
    def function(x):
        if abs(x) > abs(root) + room:
            raise InputError("no")
        return sign * (slope * (x - root) + math.tanh(x - root))

    assert find_root(function, 1e-6) == pytest.approx(root, abs=1e-5)


def test_a_jump_is_no_root():
    with pytest.raises(OutOfReachError):
        find_root(lambda x: math.copysign(1, x - 1), 1e-3)


def test_a_boards_options_are_not_dropped(command):
    target = "--for", "plating", "--target", "delay=1ns"
    result = command("solve", EXAMPLES / "boards/usb.toml", "--net", "missing", *target)
    assert result.exit_code == 2
    assert "no net 'missing'" in result.stderr
