"""A spec that was written on Windows finds its files anywhere."""

import shutil

import pytest

import modalspice
from support.lines import EXAMPLES


@pytest.mark.parametrize(
    ("spec", "file"),
    [
        ("cables/pair_from_a_table.toml", "pair.csv"),
        ("fields/near_a_converter.toml", "near_field.csv"),
        ("coax_balun.toml", "ferrite.csv"),
        ("ibis/receiver.toml", "ddr.ibs"),
        ("boards/rail.toml", "demo.kicad_pcb"),
    ],
)
def test_a_file_is_found_by_a_path_with_backslashes(tmp_path, saved, spec, file):
    (tmp_path / "data").mkdir()
    shutil.copy((EXAMPLES / spec).with_name(file), tmp_path / "data")
    text = (EXAMPLES / spec).read_text("utf-8").replace(f'"{file}"', f"'data\\{file}'")
    assert modalspice.load(saved("moved.toml", text)).pins
