"""Closed forms are from Fujishiro (2013), chapter 4, and the textbook half circuits."""

import math
from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import skrf

import modalspice
from modalspice import symmetry
from modalspice.models.symmetry.detection import detected_group
from modalspice.models.symmetry.group import Group
from modalspice.models.symmetry.naming import group_name
from modalspice.models.waves import renormalised
from support.lines import EXAMPLES
from support.symmetric import GROUPS, closure, cycle_text, random_symmetric

S = 2j * math.pi * np.array([0.3e9, 0.77e9, 1e9])
LEAKS = 3e-7  # what 1 GΩ at a floating node and 1 µΩ in a loop can do to S at 50 Ω


def example(name):
    return modalspice.load(EXAMPLES / "symmetry" / f"{name}.toml")


def circuit(saved, pins, netlist):
    spec = f"kind = 'circuit'\nfmax = 1e8\npins = '{pins} ref'\nnetlist = '''\n{netlist}\n'''"
    return modalspice.load(saved("made.toml", spec))


def values(section):
    return sorted((part.letter, pytest.approx(part.value)) for part in section.parts)


def reflection(ohms):
    return (ohms - 50) / (ohms + 50)


def network(waves, z0=50):
    hertz = skrf.Frequency.from_f(np.arange(1, len(waves) + 1), unit="Hz")
    return skrf.Network(frequency=hertz, s=waves, z0=z0)


def section_waves(found, mode, s):
    section = found.sections[mode.name]
    return renormalised(section.wave_matrix(s), section.z0, found.model.z0 * mode.scales**2)


def recombined(found, s):
    blocks = [section_waves(found, mode, s) for mode in found.modes for _ in mode.patterns]
    rows = np.vstack([rows for mode in found.modes for rows in mode.patterns])
    return np.array(
        [rows.T @ scipy.linalg.block_diag(*at) @ rows for at in zip(*blocks, strict=True)]
    )


@pytest.mark.parametrize(
    ("generators", "name", "kind"),
    [
        ([(1, 2, 3, 4, 0)], "C5", "cyclic"),
        ([(1, 2, 0, 4, 3)], "C6", "cyclic"),
        ([(1, 2, 3, 4, 0), (0, 4, 3, 2, 1)], "D5", "dihedral"),
        ([(1, 2, 3, 0, 5, 6, 7, 4), (1, 0, 2, 3, 5, 4, 6, 7)], "S4", "full permutation"),
        ([(1, 2, 3, 0, 5, 6, 7, 4), (4, 5, 6, 7, 0, 1, 2, 3)], "C4 × C2", "product"),
        ([(1, 2, 3, 0, 4, 5), (0, 3, 2, 1, 4, 5), (0, 1, 2, 3, 5, 4)], "D4 × C2", "product"),
        ([(1, 2, 0, 3), (0, 2, 3, 1)], "G12", "other"),
        ([(1, 2, 3, 0, 5, 6, 7, 4), (4, 7, 6, 5, 2, 1, 0, 3)], "G8", "other"),
    ],
)
def test_a_group_is_named_found_again_and_splits_its_matrices(generators, name, kind):
    elements, size = closure(generators), len(generators[0])
    group = Group(size, tuple(generators))
    assert (group.order, *group_name(group)) == (len(elements), name, kind)
    seed = np.random.default_rng(1).normal(size=(3, size, size))
    waves = sum(seed[:, move][:, :, move] for move in map(list, elements)) / len(elements)
    found = symmetry(network(waves))
    assert found.order % len(elements) == 0  # S may have more symmetry than it was given
    assert max(found.departure, found.conversion) < 1e-12
    given = symmetry(network(waves), list(map(cycle_text, generators)), scaling="unitary")
    assert given.conversion < 1e-12
    assert given.voltages @ given.voltages.T == pytest.approx(np.eye(size), abs=1e-12)


def test_a_star_of_twenty_has_every_permutation_without_listing_them():
    found = symmetry(network(np.full((1, 20, 20), 0.1) - np.eye(20)))
    assert (found.group, found.order) == ("S20", math.factorial(20))
    assert np.diag(found.network.s[0]) == pytest.approx([1] + [-1] * 19)


def test_a_circulator_is_cyclic_and_keeps_alpha_and_beta_in_one_block():
    found = symmetry(network(np.roll(np.eye(3), 1, axis=0)[None]))
    assert (found.group, [mode.patterns.shape[:2] for mode in found.modes]) == (
        "C3",
        [(1, 1), (1, 2)],
    )
    turns = np.linalg.eigvals(found.network.s[0, 1:, 1:])
    assert sorted(np.angle(turns, deg=True)) == pytest.approx([-120, 120])


def test_noise_hides_a_symmetry_only_beyond_the_tolerance():
    waves = (
        example("ring").wave_matrix(S) + np.random.default_rng(2).uniform(-1, 1, (3, 4, 4)) / 1e3
    )
    assert [detected_group(waves, within).order for within in (2e-3, 1e-5)] == [8, 1]


def test_small_steps_do_not_add_up_to_a_symmetry():
    waves = np.diag(0.009 * np.arange(8))[None].astype(complex)
    group = detected_group(waves, 0.01)
    assert group.order > 1 and np.bincount(group.orbits).max() <= 3


def test_unequal_port_impedances_do_not_hide_a_symmetry():
    measured = example("wilkinson").network([0.7e9])
    measured.renormalize([50, 75, 30])
    assert symmetry(measured, within=1e-6).generators == ("(2 3)",)


def test_a_star_is_open_to_the_common_mode_and_grounded_to_clarkes():
    found = symmetry(example("star"))
    clarke = [[1, 1, 1] / np.sqrt(3), [2, -1, -1] / np.sqrt(6), [0, 1, -1] / np.sqrt(2)]
    assert (found.group, found.voltages) == ("S3", pytest.approx(np.array(clarke)))
    expected = np.diag([1, reflection(30), reflection(30)])
    assert found.network.s[-1] == pytest.approx(expected, abs=LEAKS)
    assert [(part.nodes, part.value) for part in found.sections["e1"].parts] == [
        (("a", "0"), pytest.approx(30))
    ]


@pytest.mark.parametrize(
    ("permutations", "group", "ohms"),
    [((), "D4", [30, 60]), (["(a b)(c d)", "(a d)(b c)"], "C2 × C2", [30, 60, 60])],
)
def test_a_ring_falls_into_an_open_end_a_quarter_and_halves(permutations, group, ohms):
    found = symmetry(example("ring"), permutations)
    common, *others = found.sections.values()
    assert (found.group, common.parts) == (group, ())
    seen = sorted(section.wave_matrix(0)[0, 0, 0].real for section in others)
    assert seen == pytest.approx(reflection(np.array(ohms)))


def test_a_port_and_a_part_on_the_axis_are_doubled(saved):
    found = symmetry(circuit(saved, "a b c", "R1 a p 10\nR2 b p 35\nR3 c p 35"))
    r = (2 * 10 + 35) / 50
    even = np.array([[r - 1, math.sqrt(8)], [math.sqrt(8), r + 1]]) / (r + 3)  # (4.4-42)
    expected = scipy.linalg.block_diag(even, reflection(35))
    assert found.network.s[-1] == pytest.approx(expected, abs=LEAKS)
    assert sorted(part.value for part in found.sections["even"].parts) == pytest.approx([20, 35])
    assert found.network.z0[0] == pytest.approx([100, 50, 50])


def test_a_branch_line_is_four_pairs_of_stubs():
    found = symmetry(example("branch_line"))
    tangent = np.tan(S.imag * 0.125e-9)
    stubs = {1: 1j * tangent, -1: -1j / tangent}
    for mode in found.modes:
        _, across, _, down = np.sign(mode.patterns[0, 0])
        y = math.sqrt(2) * stubs[across] + stubs[down]
        waves = found.sections[mode.name].wave_matrix(S)[:, 0, 0]
        assert waves == pytest.approx((1 - y) / (1 + y), abs=LEAKS)
    assert recombined(found, S)[-1, 0] == pytest.approx(
        -np.array([0, 1j, 1, 0]) / 2**0.5, abs=LEAKS
    )


@pytest.mark.parametrize(
    ("scaling", "impedances", "line"),
    [("section", [100, 50, 50], 2**0.5), ("mixed", [50, 25, 100], 0.5**0.5)],
)
def test_a_wilkinsons_even_mode_is_one_matched_line(scaling, impedances, line):
    found = symmetry(example("wilkinson"), scaling=scaling)
    assert found.network.z0[0] == pytest.approx(impedances)
    assert values(found.sections["even"]) == [("T", 50 * line)]
    assert values(found.sections["odd"]) == [("R", impedances[2]), ("T", impedances[2] * 2**0.5)]
    expected = -1j / 2**0.5 * np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]])
    assert recombined(found, S)[-1] == pytest.approx(expected, abs=LEAKS)


def test_a_choke_shows_l_plus_2m_and_l_minus_m():
    zero, other = symmetry(example("three_phase_choke")).sections.values()
    assert sorted(part.value for part in zero.parts) == pytest.approx([3e-9, 1e-7, 2.98e-3])
    assert sorted(part.value for part in other.parts) == pytest.approx([1e-7, 1e-5])


def test_a_coupled_pair_is_an_even_and_an_odd_line():
    pair = modalspice.load(EXAMPLES / "lossy_microstrip_pair.toml")
    found = symmetry(pair, "(1 2)(3 4)")
    for name, sign in (("even", 1), ("odd", -1)):
        (part,) = found.sections[name].parts
        for key in ("L", "C", "Rs"):
            own, mutual = getattr(pair, key)[0]
            assert getattr(part.model, key).item() == pytest.approx(
                own + sign * mutual, rel=1e-12, abs=0
            )


def test_two_cables_back_to_back_leave_one_in_each_half(saved):
    ribbon = EXAMPLES / "ribbon_cable.toml"
    cards = "X1 a1 a2 0 m1 m2 0 ribbon\nX2 m1 m2 0 b1 b2 0 ribbon\nR1 m1 0 70\nR2 m2 0 200"
    whole = circuit(saved, "a1 a2 b1 b2", f".include '{ribbon}'\n{cards}")
    found = symmetry(whole)
    assert found.generators == ("(1 3)(2 4)",)
    assert [part.letter for part in found.sections["odd"].parts if part.letter != "R"] == ["X"]
    assert recombined(found, S / 9) == pytest.approx(whole.wave_matrix(S / 9), abs=1e-12)


def test_copies_of_a_transformer_take_each_others_place(saved):
    inverter = EXAMPLES / "phase_inverter.toml"
    inner = modalspice.load(inverter)
    nodes = [
        " ".join(
            "0" if pin == group[-1] else f"{side}{inner.pins.index(pin)}"
            for group in inner.groups
            for pin in group
        )
        for side in "ab"
    ]
    cards = [f"X{k} {own} {inner.name}" for k, own in enumerate(nodes)]
    whole = circuit(saved, "a0 b0", "\n".join([f".include '{inverter}'", *cards, "R1 a0 b0 80"]))
    found = symmetry(whole)
    even, odd = (len(section.parts) for section in found.sections.values())
    assert (even, odd) == (len(inner.parts), len(inner.parts) + 1)
    assert recombined(found, S / 30) == pytest.approx(whole.wave_matrix(S / 30), abs=LEAKS)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("name", GROUPS)
def test_the_sections_of_a_random_circuit_add_up_to_it(name, seed):
    whole, permutations = random_symmetric(name, seed + 4 * list(GROUPS).index(name))
    scaling = ("section", "unitary", "mixed")[seed % 3]
    found = symmetry(whole, permutations, scaling=scaling)
    assert (found.group, found.obstacle) == (name, None)
    s = np.r_[0, S / 7]
    assert recombined(found, s) == pytest.approx(whole.wave_matrix(s), abs=LEAKS)


def test_a_part_that_is_off_is_named_and_its_effect_measured():
    star = example("star")
    off = replace(star, parts=(replace(star.parts[0], value=33.0), *star.parts[1:]))
    assert symmetry(off).generators == ("(2 3)",)
    found = symmetry(off, "(a b c)")
    assert not found.sections and "(1 2 3), near r1" in found.obstacle
    # To first order, the mode α sees 2/3 of the step, and its voltage is that much on port a.
    assert found.departure == pytest.approx(3 * 100 / 80**2 * (4 / 9 - 2 / 9), rel=0.05)
