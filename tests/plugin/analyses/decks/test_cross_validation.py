"""Our models against ngspice's CPL, LTRA and T elements, with diodes and transistors as loads."""

import pytest

from support.validation import LADDERS, Case

CPL_IS_OFF = ("cpl_ibm1.sp", "cpl1_4_line.sp", "cpl2_2_line.sp", "coupled.cir")


@pytest.mark.parametrize("name", LADDERS)
@pytest.mark.slow
def test_a_converted_deck_is_within_one_percent_of_a_converged_ladder(name):
    ours, peer, coarser = Case(name).errors()
    assert coarser < 0.003
    assert ours < 0.01
    if name in CPL_IS_OFF:
        assert peer > 0.01
    else:
        assert ours + peer < 0.01  # which bounds their difference
