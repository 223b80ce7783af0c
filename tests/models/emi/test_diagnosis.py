"""Planted faults are found under noise, and no fault is made up."""

import numpy as np
import pytest

import modalspice
from support.emi import emi, mains_stages, measured


def planted(stages, stage, key, part, count, share):
    stages[stage][key] = (stages[stage][key] * (1 + share * np.eye(count)[part])).tolist()
    return stages


def ends(wires):
    return np.arange(1, 2 * wires + 1).reshape(2, -1)


def diagnosed(folder, wires, stages, **noise):
    data = measured(emi(folder, wires, *stages), **noise)
    return modalspice.diagnose(data, emi(folder, wires, *mains_stages()), ends(wires))


def listed(diagnosis):
    return {
        (fault.suspect.stage, fault.suspect.quantity, *fault.suspect.wires): fault.share
        for fault in diagnosis.faults
    }


@pytest.mark.parametrize(
    ("wires", "stage", "key", "part", "share"),
    [
        (3, 2, "C", 2, 0.01),
        (3, 2, "C", 0, -0.2),
        (3, 1, "L", 1, -0.01),
        (3, 1, "L", 0, 0.2),
        (3, 0, "C", 1, 0.05),
        (3, 1, "Cp", 2, 0.1),
        (2, 2, "C", 0, 0.03),
        (2, 1, "L", 1, -0.05),
        (4, 2, "C", 3, 0.1),
    ],
)
def test_a_planted_fault_is_found_and_sized(tmp_path, wires, stage, key, part, share):
    found = diagnosed(tmp_path, wires, planted(mains_stages(), stage, key, part, wires, share))
    assert found.verdict == ("inductive" if key == "L" else "capacitive")
    assert listed(found) == pytest.approx({(stage + 1, key, part + 1): share}, rel=0.1)
    assert found.noise == pytest.approx(1e-4, rel=0.1)


def test_two_faults_are_found_in_a_filter_that_is_off_its_design(tmp_path):
    stages = mains_stages()
    stages[0]["C"], stages[1]["L"], stages[1]["k"], stages[2]["esl"] = 0.9e-6, 1.3e-3, 0.993, 1e-8
    found = diagnosed(
        tmp_path, 3, planted(planted(stages, 1, "L", 0, 3, 0.03), 2, "C", 1, 3, -0.07)
    )
    assert found.verdict == "capacitive and inductive"
    assert listed(found) == pytest.approx({(2, "L", 1): 0.03, (3, "C", 2): -0.07}, rel=0.1)


def test_a_fault_under_the_noise_is_not_named(tmp_path):
    found = diagnosed(tmp_path, 3, planted(mains_stages(), 1, "R", 0, 3, 0.01))
    assert (found.verdict, found.faults) == ("balanced", ())


def test_parts_in_parallel_cannot_be_told_apart(tmp_path):
    def twice():
        return [{"part": "y", "C": 4.7e-9}, {"part": "y", "C": 4.7e-9}]

    data = measured(emi(tmp_path, 3, *planted(twice(), 1, "C", 2, 3, 0.1)))
    found = modalspice.diagnose(data, emi(tmp_path, 3, *twice()), ends(3))
    ((suspect, rival),) = [(fault.suspect, *fault.rivals) for fault in found.faults]
    assert (found.verdict, {suspect.stage, rival.stage}, suspect.wires) == ("unknown", {1, 2}, (3,))


def test_a_part_that_the_design_lacks_is_not_blamed_on_another(tmp_path):
    stray = {"part": "y", "C": [0, 1e-9, 0], "esl": 2e-6, "esr": 1}
    found = diagnosed(tmp_path, 3, [*mains_stages(), stray])
    assert (found.verdict, found.faults) == ("unknown", ())


@pytest.mark.parametrize(
    ("henries", "farads", "wanted"),
    [
        ([1e-4, 1.1e-4], 5e-12, {"L": 1e-5}),
        (1e-4, [5e-12, 7e-12], {"C": 4e-12}),
        ([1e-4, 0.95e-4], [5e-12, 8e-12], {"L": -5e-6, "C": 6e-12}),
    ],
)
def test_a_bare_choke_needs_no_design(tmp_path, henries, farads, wanted):
    stray = {"part": "y", "C": farads}
    choke = emi(tmp_path, 2, stray, {"part": "choke", "L": henries, "k": 0.99}, stray)
    found = modalspice.diagnose(measured(choke), groups=ends(2))
    sizes = {fault.suspect.quantity: fault.amount for fault in found.faults}
    assert sizes == pytest.approx(wanted, rel=0.1, abs=0)


def test_a_whole_filter_without_its_design_is_not_called_inductive(tmp_path):
    model = emi(tmp_path, 3, *planted(mains_stages(), 2, "C", 2, 3, 0.085))
    assert modalspice.diagnose(measured(model), groups=ends(3)).verdict == "unknown"
