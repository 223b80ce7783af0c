"""`--optimise` on small boards: VCC over GND, fed at J1, with a load at U1."""

import csv
import pickle
import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest

import modalspice
from modalspice.analyses.rail.optimising import optimise
from modalspice.models.boards.sites import usual_values
from modalspice.models.copper.target import Target
from modalspice.models.decoupling.places import places_of
from modalspice.models.fitting.foster import Foster
from support.boards import model, pad, part, planes, probe
from support.decoupling import best_rank, every_peak, rank

PLACES = [(3, 1), (3, 5), (5, 3), (7, 1), (7, 5), (9, 3)]
VALUES = [1e-7, 1e-6, 1e-5]
FED = {"regulator": [{"at": "J1", "inductance": "50 nH"}], "fmax": "30 MHz"}


def chip(reference, x, y, value, package="Capacitor_SMD:C_0402_1005Metric", pitch=0.96):
    pads = pad(1, "VCC", -pitch / 2, 0), pad(2, "GND", pitch / 2, 0, layer="B.Cu")
    return part(reference, (x, y), *pads, value=value, package=package)


def with_sites(*values, more=()):
    chips = (chip(f"C{k + 1}", *PLACES[k], value) for k, value in enumerate(values))
    return planes((12, 6), *chips, *more, gaps=(0.4,))


def appended(folder, text):
    spec = folder / "made.toml"
    spec.write_text(spec.read_text(encoding="utf-8") + text, encoding="utf-8")
    return modalspice.load(spec)


def options(folder, text, **keys):
    rail = model(folder, text, **FED | {"target": {"impedance": 1}} | keys)
    return {
        place.reference: [one and one.farads for one in place.options] for place in places_of(rail)
    }


@pytest.mark.slow
def test_six_sites_get_what_trying_every_choice_gives(tmp_path):
    # The truth is from another solution, in which the sites are ports.
    text, present = with_sites("100n", "1u", "DNP", "100n", "10u", "100n"), (1e-7, 1e-6, 0, 1e-7)
    present, sites = (*present, 1e-5, 1e-7), [f"C{k}" for k in range(1, 7)]
    hertz = np.geomspace(1e4, 3e7, 400)
    bare = model(tmp_path, text, **FED, ports=["U1", *sites]).network(hertz).z
    peaks = every_peak(bare, hertz, VALUES, 6, lambda farads: Foster(0.02, 4e-10, 1 / farads))
    keys = {"part": {"match": "C*", "esr": 0.02, "esl": 4e-10}, "choice": {"values": VALUES}}
    ranks = set()
    rail = model(tmp_path, text, **FED | keys)
    for target in (0.085, 0.11, 0.2):
        found = optimise(replace(rail, target_impedance={"U1": Target.level(target)}))
        new = {one["reference"]: one["value"] or 0 for one in found.changes}
        farads = tuple(new.get(site, old) for site, old in zip(sites, present, strict=True))
        assert found.finding.holds and peaks[farads] <= 1.01 * target
        best, surely = (best_rank(peaks, present, target * side) for side in (1.01, 0.99))
        assert best <= rank(farads, present) <= surely
        ranks.add(rank(farads, present)[0])
    assert len(ranks) >= 3


@pytest.mark.slow
@pytest.mark.parametrize("ambient", [False, True])
def test_the_tables_give_the_confirmed_impedance_whatever_came_before(tmp_path, ambient):
    (tmp_path / "c.lib").write_text(".subckt c a b\nR1 a m 0.3\nL1 m n 0.4n\nC1 n b 1n\n.ends\n")
    keys = {"regulator": [{"at": "J1", "resistance": 0.1, "inductance": 3e-7, "voltage": 3.3}]}
    keys |= {"target": {"impedance": 0.55}, "choice": {"package": "0402", "values": ["4u7 10V"]}}
    model(tmp_path, with_sites("10n", "10n", "1n", "DNP"), **FED | keys, ambient=ambient)
    earlier = [("C1", 'file = "c.lib"'), ("C2", "esr = 0.02"), ("C3", "fitted = false")]
    rail = appended(tmp_path, "".join(f'[[part]]\nmatch = "{a}"\n{b}\n' for a, b in earlier))
    found = optimise(rail)
    assert found.finding.holds and not rail.target_met
    assert found.changes == [{"reference": f"C{k}", "value": 4.7e-6} for k in range(1, 5)]
    again, hertz = appended(tmp_path, found.toml()).solved_anew(), np.geomspace(1e3, 3e7, 60)
    assert again.target_met
    assert again.network(hertz).z == pytest.approx(found.rail.network(hertz).z, rel=1e-4)


@pytest.mark.slow
def test_a_target_out_of_reach_names_the_inductance_and_a_band_that_works(tmp_path):
    text, keys = with_sites("100n", "100n", "100n"), FED | {"fmax": "300 MHz"}
    found = optimise(model(tmp_path, text, **keys, target={"impedance": 0.15}))
    said = found.finding.text
    assert found.finding.holds is False and found.changes
    assert re.search(r"inductance at U1 is in the way.* [pn]H is the copper.*\(C3", said)
    (top,) = re.findall(r'to = "(.*?)"', said)
    assert optimise(model(tmp_path, text, **keys, target={"impedance": 0.15, "to": top})).target_met
    (chart,) = found.sections[0].charts
    assert [one.name for one in chart.traces] == ["U1", "U1", "target at U1", "over the target"]


@pytest.mark.slow
def test_a_rail_with_no_regulator_is_told_so(tmp_path):
    text = with_sites("10u", "100n")
    found = optimise(model(tmp_path, text, fmax="10 MHz", target_impedance=0.5))
    assert found.finding.holds is False and "With no regulator" in found.finding.text
    assert not found.changes
    band = {"impedance": 0.5, "from": "100 kHz"}
    found = optimise(model(tmp_path, text, fmax="10 MHz", target=band))
    assert found.target_met and found.changes == [{"reference": "C2", "value": None}]


@pytest.mark.slow
def test_a_winner_that_a_new_solution_fails_is_replaced_by_a_safer_one(tmp_path, monkeypatch):
    def with_more_inductance(rail):
        worse = [
            replace(one, impedance=replace(one.impedance, henries=7e-10))
            for one in rail.layout.parts
        ]
        kept = zip(rail.layout.parts, worse, strict=True)
        return rail.refitted([a if a.is_regulator else b for a, b in kept], rail.layout.vacant)

    keys = {"target": {"impedance": 0.125, "from": "5 MHz"}, "choice": {"values": ["10 uF"]}}
    rail = model(tmp_path, with_sites(*["10u"] * 6), **FED | keys)
    plain = optimise(rail).as_dict()["parts"]
    monkeypatch.setattr(type(rail), "solved_anew", with_more_inductance)
    found = optimise(rail)
    assert found.target_met and plain < found.as_dict()["parts"] < 6


@pytest.mark.slow
def test_odd_references_stay_text_in_the_files(tmp_path):
    text = planes((12, 6), chip("C1", 7, 3, "10u"), chip("=C[1]*", 3, 3, "1n"), gaps=(0.4,))
    found = optimise(model(tmp_path, text, **FED, target={"impedance": 0.5}))
    assert found.as_dict()["idle"] == ["=C[1]*"]
    assert tomllib.loads(found.toml())["part"] == [{"match": "=C[[]1][*]", "fitted": False}]
    assert [*csv.reader(found.csv().splitlines())][1][:3] == ["'=C[1]*", "", "1e-09"]
    assert [one.reference for one in appended(tmp_path, found.toml()).layout.parts] == ["C1", "J1"]


@pytest.mark.slow
def test_what_the_changes_cost_beyond_the_target_is_said(tmp_path):
    pins = pad(1, "VCC", 0, 0), pad(2, "GND", 0, 0, layer="B.Cu"), pad(3, "", 0, -1.5)
    text = with_sites("100n", "10u", more=[part("U7", (3, 0.3), *pins)])
    band = {"impedance": 0.3, "from": "1 MHz", "to": "3 MHz"}
    keys = {"fmax": "300 MHz", "ports": ["U7"], "choice": {"values": []}}
    found = optimise(model(tmp_path, text, **FED | keys, target=band))
    assert found.changes == [{"reference": "C1", "value": None}]
    assert "C1 (U7)" in found.cautions[0] and "times at U7" in found.cautions[1]


def test_default_values_fit_the_size_and_the_voltage(tmp_path):
    text = with_sites("100n", "DNP", more=[chip("C9", 9, 3, "1u", "Lib:C_0805", 1.9)])
    low, high = (
        options(tmp_path, text, regulator=[{"at": "J1", "voltage": volts}]) for volts in (3.3, 24)
    )
    assert [max(filter(None, low[site])) for site in ("C1", "C2", "C9")] == [1e-5, 1e-5, 4.7e-5]
    assert [max(filter(None, high[site])) for site in ("C1", "C9")] == [1e-7, 4.7e-6]
    assert low["C1"][:2] == [1e-7, None] and low["C2"][0] is None
    assert usual_values("0402", 400) == []


def test_bulk_parts_and_those_of_chips_with_no_target_are_not_stripped(tmp_path):
    pins = pad(1, "VCC", 0, 0), pad(2, "GND", 0, 0, layer="B.Cu"), pad(3, "", 0, -1.5)
    more = part("U7", (3, -0.1), *pins), chip("C9", 9, 3, "47u", "Lib:CP_Elec_4x5.4", 3.6)
    text = with_sites("100n", "100n", more=more)
    found = options(tmp_path, text)
    assert found["C9"] == [4.7e-5] and None in found["C2"]
    assert None not in found["C1"] and min(found["C1"]) == 1e-7
    assert None in options(tmp_path, text, ports=["U1", "U7"])["C1"]
    freed = options(tmp_path, text, choice={"keep": False})
    assert None in freed["C1"] and freed["C9"] == [4.7e-5, None]


def test_later_choices_prevail_and_a_rail_with_sites_can_be_pickled(tmp_path):
    tables = [{"package": 402, "values": ["4u7", 1e-6]}, {"match": "10n", "keep": True}]
    tables += [{"package": "1206", "values": "22 uF"}]
    found = options(tmp_path, with_sites("100n", "10n"), choice=tables)
    assert found == {"C1": [1e-7, None, 4.7e-6, 1e-6], "C2": [1e-8]}
    rail = pickle.loads(pickle.dumps(modalspice.load(tmp_path / "made.toml")))
    assert [len(place.options) for place in places_of(rail)] == [4, 1]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"target": None}, "needs a target"),
        ({"choice": {"match": "C7", "keep": True}}, r"choice\[1\] picks no capacitor"),
        ({"choice": {"package": "0402"}}, "give values"),
        ({"choice": {"values": [0.1]}}, "is no capacitance"),
        ({"choice": {"values": ["104"]}}, "is no capacitance"),
        ({"choice": {"values": ["1u"], "keep": True}}, "values does not apply"),
    ],
)
def test_a_doubtful_task_is_refused_before_any_solution(tmp_path, keys, said):
    with pytest.raises(modalspice.InputError, match=said):
        optimise(model(tmp_path, with_sites("1u"), **FED | {"target": {"impedance": 1}} | keys))


def test_a_rail_with_no_site_is_refused(tmp_path):
    with pytest.raises(modalspice.InputError, match="there is none"):
        optimise(model(tmp_path, planes((6, 4), probe("J2", 3, 2)), **FED, target_impedance=1))


def test_a_listed_value_that_is_rated_under_the_rail_is_not_offered(tmp_path):
    keys = {"regulator": {"at": "J1", "voltage": 3.3}, "choice": {"values": ["1u 10V", "4u7 2V5"]}}
    assert options(tmp_path, with_sites("100n"), **keys)["C1"] == [1e-7, None, 1e-6]


@pytest.mark.slow
def test_the_damper_that_a_finding_asks_for_meets_the_target(tmp_path):
    keys = FED | {"regulator": {"at": "J1", "inductance": "2 uH"}, "fmax": 1e6}
    keys |= {"target": {"impedance": 2}, "choice": {"values": [1e-6]}}
    found = modalspice.rail(model(tmp_path, with_sites("1u", "DNP"), **keys), optimise=True)
    farads, ohms = re.search(
        r"damper: about (.*) more .* ESR of (.*?Ω)", found.optimum.finding.text
    ).groups()
    damper = {"match": "C2", "fitted": True, "value": farads, "esr": ohms}
    assert model(tmp_path, with_sites("1u", "DNP"), **keys, part=damper).target_met


@pytest.mark.slow
def test_the_page_says_first_that_the_board_misses_until_it_is_changed(tmp_path):
    keys = FED | {"target": {"impedance": 0.25}, "fmax": 1e6, "choice": {"values": [1e-4]}}
    found = modalspice.rail(model(tmp_path, with_sites("100n", "DNP"), **keys), optimise=True)
    assert (
        found.target_met
        and re.search('"answer">(.*?)[.]', found.html())[1] == "MISSED as the board is"
    )
