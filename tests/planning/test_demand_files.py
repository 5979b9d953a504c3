from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netmgr.errors import FileError
from netmgr.files.demands import parse_demands, read_demands
from netmgr.service.what_if import what_if
from tests.support.planning import demands, subject


def rates(separator, *cells):
    lines = [("source", "target", "rate"), *(("u", "z", cell) for cell in cells)]
    text = "\n".join(separator.join(line) for line in lines)
    return [row.rate for row in parse_demands(text, Path("d.csv")).rows]


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (",", ["12.5", "1.250", "1e3", ".5", "+2", "0"], [12.5, 1.25, 1000, 0.5, 2, 0]),
        (";", ["12,5", "1.250", "1.250,75", "1 250", "1,5E+03"], [12.5, 1250, 1250.75, 1250, 1500]),
        (";", ["1,250"], [1.25]),
        (";", ["1.250", "0.5"], [1.25, 0.5]),
        (",", ['"12,5"'], [12.5]),
        ("\t", ["1,250", "1,000,000", "1'000"], [1250, 1_000_000, 1000]),
    ],
)
def test_rates_as_locales_write_them(separator, cells, expected):
    assert rates(separator, *cells) == expected


@pytest.mark.parametrize(
    ("separator", "cell", "message"),
    [
        (",", "-5", "the rate -5 is negative"),
        (",", "lots", "'lots' is not a number"),
        (",", "nan", "not a number"),
        (",", "10 Gb", "not a number"),
        (",", "1e999", "too large"),
        (",", "", "no rate"),
        (",", "12,5", "4 cells"),
        (",", '"1,250"', "may mean 1.25 or 1250"),
        (";", "1.250", "may mean 1.25 or 1250"),
    ],
)
def test_a_bad_rate_is_named_with_its_line(separator, cell, message):
    with pytest.raises(FileError, match=f"line 3: .*{message}"):
        rates(separator, "7", cell)


def test_two_decimal_marks_in_one_file_are_refused():
    with pytest.raises(FileError, match=r"line 3: 2,5 has another decimal mark than 1\.5"):
        rates(";", "1.5", "2,5")


def test_a_file_as_a_spreadsheet_saves_it(tmp_path):
    text = "Busy hour\r\n\r\nRate (Mbit/s);From;To\r\n 2,5 ;Zürich;Genève\r\n;;\r\n"
    (tmp_path / "d.csv").write_bytes(text.encode("utf-16"))
    assert read_demands(tmp_path / "d.csv").rows == [(4, "Zürich", "Genève", 2.5)]


def test_unknown_and_disconnected_routers_are_named_with_their_line():
    islands = subject({"links": [{"ends": ["a1", "a2"]}, {"ends": ["b1", "b2"]}]})
    with pytest.raises(FileError, match=r"line 3: there is no router 'A2'\. Did you mean 'a2'"):
        what_if(islands, demands=demands(("a1", "a2", 1), ("a1", "A2", 1)))
    with pytest.raises(FileError, match="line 3: no path leads from a1 to b1"):
        what_if(islands, demands=demands(("a1", "b2", 0), ("a1", "b1", 1)))


@settings(max_examples=300)
@given(st.sampled_from(",;\t"), st.lists(st.text("0123456789.,-+eE '\"\n;²٣", max_size=9)))
def test_any_text_gives_rates_or_our_own_error(separator, cells):
    with suppress(FileError):
        assert all(0 <= rate < float("inf") for rate in rates(separator, *cells))
