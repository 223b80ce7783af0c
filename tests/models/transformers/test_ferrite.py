"""The fit of a core against Fair-Rite's tables, and chokes that are wound from them."""

import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.constants import mu_0

from modalspice.base.table import read_table
from modalspice.models.circuits.circuit import Circuit
from modalspice.models.errors import InputWarning
from modalspice.models.transformers.core import Permeability, PermeabilityTerm
from modalspice.models.transformers.ferrite import fitted_permeability
from modalspice.models.waves import impedance
from modalspice.spec.core import read_permeability
from support.lines import public_file
from support.specs import loaded

FT240 = {"outer_diameter": "61 mm", "inner_diameter": "35.55 mm", "height": "12.7 mm"}
TWELVE_TURNS = 144 * mu_0 * 12.7e-3 * math.log(61 / 35.55) / (2 * math.pi)


def table(mix):
    return public_file(f"ferrite/{mix}-Material-{'publish' if mix == 43 else 'Fair-Rite'}.csv")


def choke(folder, mix, **keys):
    winding = {"turns": 12, "length": 0.8, "impedance": 50} | keys
    core = FT240 | {"table": str(table(mix))}
    return loaded(
        folder, kind="transformer", topology="balun", fmax=3e7, winding=winding, core=core
    )


def common_mode(model, hertz):
    return model.coils[0].winding.common_impedance(2j * math.pi * np.array(hertz))


@pytest.mark.parametrize("fmax", [3e6, 1e8])
@pytest.mark.parametrize("mix", [31, 43, 61, 77])
def test_both_parts_are_within_a_tenth_and_smooth_between_the_rows(mix, fmax):
    hertz, real, loss = map(read_table(table(mix), 3).column, range(3))
    law, used = read_permeability(table(mix), fmax), hertz <= fmax
    found = law(2j * math.pi * hertz[used])
    # Where μ′ passes through 0, as that of mix 77 does, it counts as a tenth of μ″.
    assert np.all(np.abs(found.real - real[used]) <= 0.1 * np.maximum(abs(real), 0.1 * loss)[used])
    assert -found.imag == pytest.approx(loss[used], rel=0.1)
    between = np.geomspace(hertz[0], hertz[used][-1], 2000)
    smooth = np.exp(np.interp(np.log(between), np.log(hertz), np.log(loss)))
    assert -law(2j * math.pi * between).imag == pytest.approx(smooth, rel=0.3)
    assert max(cell.quality for cell in law.cells) <= 2


def test_mix_61_has_its_tables_loss_at_7_mhz(tmp_path):
    assert common_mode(choke(tmp_path, 61), [7e6]).real == pytest.approx(8, rel=0.1)


def test_mix_43_levels_off_below_its_first_row(tmp_path):
    hertz = np.geomspace(1, 1e4, 50)
    henries = common_mode(choke(tmp_path, 43), hertz).imag / (2 * math.pi * hertz)
    assert henries == pytest.approx(816 * TWELVE_TURNS, rel=0.05)


def test_rows_far_above_fmax_do_not_spoil_the_fit():
    hertz = np.geomspace(1e4, 1e9, 60)
    true = 1 + 900 / (1 + 1j * hertz / 3e6)
    law = fitted_permeability(hertz, np.where(hertz > 3e8, -40 - 1j, true), 1e7)
    assert law.misfit < 0.01


@given(st.floats(1e5, 1e9), st.floats(0.3, 2), st.booleans())
def test_a_cells_parts_have_its_impedance(rate, quality, late):
    law = Permeability((PermeabilityTerm(30.0, rate, quality, late), PermeabilityTerm(2.0)))
    parts = Circuit(parts=tuple(law.parts(100 / rate, "c", "a", "b")), terminals=(("a", "b"),))
    s = 1j * rate * np.array([0.1, 1, 10])
    assert impedance(parts.wave_matrix(s), 50).ravel() == pytest.approx(
        law.impedance(100 / rate, s)
    )
    assert law(s).imag.max() <= 0


@pytest.mark.parametrize("mix", [43, 61, 77])
def test_rows_that_no_passive_core_has_get_a_warning_and_spoil_no_others(mix):
    hertz, _, loss = map(read_table(table(mix), 3).column, range(3))
    with pytest.warns(InputWarning, match="nearest causal and passive core"):
        law = read_permeability(table(mix))
    assert -law(2j * math.pi * hertz[hertz < 1e8]).imag == pytest.approx(
        loss[hertz < 1e8], rel=0.15
    )
