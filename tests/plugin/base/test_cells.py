"""A table's separator is found, whatever else stands in its cells."""

import pytest

from modalspice.base.cells import separator_of


@pytest.mark.parametrize(
    ("rows", "separator"),
    [
        (["1,5;2,5", "2,5;3,5"], ";"),
        (["1,5 Hz; 2,5 V;", "2 Hz; 3 V;"], ";"),
        (["1,5\t2,5", "2,5"], "\t"),
        (["| 1,5 | 2 |", "| 2 | 3 |"], "|"),
        (["  1,5e+03   -2,5", "  2   3,5"], " "),
        (["100,50 ohm", "200,60 ohm"], ","),
        (["1MHz 5ohm", "2MHz 6ohm"], " "),
        (["1,2,OK|locked; warm", "2,3,OK|locked; warm"], ","),
        (["1,5 2,5 by hand, twice", "2,5 3,5 by hand, twice"], " "),
        (["1,2.0,1.5,ok; run 2", "2,2.0,2.5,ok; run 3"], ","),
        (["1,0MHz 2,0ohm 1,5ohm", "2,0MHz 2,0ohm 2,5ohm"], " "),
        (["1 Hz,2 V", "2 Hz,3 V"], ","),
        (["1,\t2,\t3", "2,\t3,\t4"], ","),
        (['"1,5","2,5"', '"2,5","3,5"'], ","),
        (["2024-01-01 12:00,1,2", "2024-01-01 12:01,2,3"], ","),
        (["1,2", "2,3", "3,4,see 1; or 2", "# 1 | 2", "# 3 | 4", "# 5 | 6"], ","),
    ],
)
def test_the_separator_is_that_of_the_rows_of_numbers(rows, separator):
    titles = ["Measured by hand; part 1", "CISPR 25 class 5", "Edition 4", "Table 6"]
    assert separator_of(list(enumerate([*titles, *rows]))) == separator
