"""From Python, `modes` and `extract` give all that their commands show and write."""

import numpy as np
import pytest
import skrf

import modalspice
from support.lines import EXAMPLES
from support.lumped import in_fixture

HERTZ = np.geomspace(1e4, 1e7, 31)


def network(waves):
    return skrf.Network(frequency=skrf.Frequency.from_f(HERTZ, unit="Hz"), s=waves, name="part")


def test_python_writes_the_files_of_the_modes_command(command, tmp_path):
    source, endings = EXAMPLES / "mains/choke.toml", ("html", "csv", "s4p", "lib")
    command("modes", source, *(word for ending in endings for word in ("-o", f"a.{ending}")))
    found = modalspice.analyse_modes(source)
    found.write(*(f"b.{ending}" for ending in endings))
    for ending in endings:
        assert (tmp_path / f"a.{ending}").read_bytes() == (tmp_path / f"b.{ending}").read_bytes()
    assert len(repr(found)) < 80 and "iframe" in found._repr_html_()
    assert str(found.diagnosis).startswith("The imbalance is inductive.")
    with pytest.raises(modalspice.InputError, match="the ending says what to write"):
        found.write("b.pdf")


def test_unequal_loads_convert_by_half_their_reflections_difference():
    waves = np.tile(np.diag([0.2, 0.0]), (len(HERTZ), 1, 1))
    assert "between modes is -20.0 dB" in modalspice.analyse_modes(network(waves)).answer[0]
    assert modalspice.analyse_modes(network(0 * waves)).answer[0].startswith("No mode converts")


def test_a_chokes_page_and_answer_are_the_commands(command, tmp_path):
    network(in_fixture("series", 3 + 2j * np.pi * HERTZ * 47e-6)).write_touchstone("part")
    said = command("extract", "part.s2p", "-o", "a.html").stdout
    choke = modalspice.extract_choke("part.s2p")
    assert said.startswith("One winding has 47 µH at 10 kHz.")
    assert np.allclose(choke.R, 3)
    assert (tmp_path / "a.html").read_text(encoding="utf-8") == choke.html()


def test_a_shorted_winding_leaves_one_less_k_squared():
    found = modalspice.extract_values(opened=1e-3, shorted=0.19e-3)
    assert (found.k, found.Cx) == (pytest.approx(0.9), None)
    with pytest.raises(modalspice.InputError, match="both opened and shorted"):
        modalspice.extract_values(opened=1e-3)
