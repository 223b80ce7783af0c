"""Eyes and emission margins as a study's figures."""

import math

import numpy as np
import pytest

from modalspice import InputError
from modalspice.analyses.sweep.sample import solve
from support.rc_channel import RC_CHANNEL
from support.studies import planned


def rows(study):
    return [solve(study.sample(k + 1)) for k in range(study.count)]


@pytest.mark.slow
def test_an_rc_channels_eye_shrinks_as_its_closed_form(saved):
    figures = "eye_height@1G > 350 mV", "EYE_WIDTH@1 Gb/s"
    options = {"rise": "1 ps", "swing": 2}
    study = planned(
        saved("rc.toml", RC_CHANNEL), {"netlist.C1": "24pF,40pF"}, *figures, options=options
    )
    for row, constant in zip(rows(study), (0.6, 1.0), strict=True):
        a = math.exp(-1 / constant)
        assert row.values == pytest.approx(
            (1 - 2 * a, 1e-9 * (1 + constant * math.log(1 - a))), rel=0.03
        )
    assert [row.status for row in rows(study)] == ["pass", "fail"]


def test_a_series_resistor_adds_its_division_to_the_margin(saved, command):
    """The record is 60 dBµV at 1 MHz, where class B's average limit is 46 dBµV."""
    time = np.linspace(0, 4e-6, 1601)
    text = "".join(f"{t},{2**0.5 * 1e-3 * np.sin(2e6 * np.pi * t)}\n" for t in time)
    study = planned(
        saved("filter.toml", RC_CHANNEL.replace("24p", "1f")),
        {"netlist.R1": "900,9900"},
        "emission_margin@cispr32-b > 10 dB",
        record=saved("run.csv", f"time,v(a)\n{text}"),
        options={"lisn": "50ohm", "dm-source": 50},
    )
    assert [row.values[0] for row in rows(study)] == pytest.approx([-14 + 20, -14 + 40], abs=0.02)
    again = "sweep filter.toml --vary netlist.R1=1,2 --figure emission_margin@cispr32-b"
    over_its_record = command(*again.split(), "--record", "run.csv", "-o", "run.csv")
    assert "run.csv is the source, or a file that it reads" in over_its_record.stderr


@pytest.mark.parametrize(
    ("figure", "options", "message"),
    [
        ("eye_height", {}, "as in eye_height@10G"),
        ("eye_hight@1G", {}, "Did you mean eye_height"),
        ("eye_height@99G", {}, "beyond the model's band"),
        ("eye_height@1G", {"dfee": 1}, "Did you mean dfe"),
        ("emission_margin@cispr32-b", {}, "with --record"),
    ],
)
def test_what_such_a_figure_lacks_is_named(saved, figure, options, message):
    with pytest.raises(InputError, match=message):
        planned(saved("rc.toml", RC_CHANNEL), {"netlist.C1": "1pF,2pF"}, figure, options=options)
