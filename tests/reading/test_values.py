import numpy as np
import pandas as pd
import pytest

from .files import column, notes, read, values


@pytest.mark.parametrize(
    ("cells", "expected", "note"),
    [
        (["1,234.5", "1,000", "12,34,567"], [1234.5, 1000, 1234567], "thousands"),
        (["1.234,5", "1.000"], [1234.5, 1000], "comma"),
        (["1 234", "2\u202f000", "3'000"], [1234, 2000, 3000], "thousands"),
        (["$1,200.50", "($3.00)", "-$4", "$-5"], [1200.5, -3, -4, -5], "“$”"),
        (["1,5 €", "2- €", "−3 €"], [1.5, -2, -3], "“€”"),
        (["5 EUR", "7 EUR"], [5, 7], "“EUR”"),
        (["12%", "-0.5 %"], [12, -0.5], "12% is 12"),
        (["1,5E-3", "+2"], [0.0015, 2], "comma"),
        (["1", "NA", "?", ".", "#N/A", ""], [1, *[None] * 5], "gaps"),
        (["1", "inf", "-Infinity"], [1, np.inf, -np.inf], "infinite"),
        (["１２．５", "3"], [12.5, 3], ""),
        (["007", "120"], ["007", "120"], "leading zeros"),
        (['="007"', '="120"'], ["007", "120"], ""),
        (["12345678901234567", "1"], ["12345678901234567", "1"], "15 digits"),
        (["$5", "€6"], ["$5", "€6"], "mix"),
        (["None", "NA", "mild", "", "#N/A"], ["None", "NA", "mild", None, None], "#N/A"),
        (["1.2.10", "1.3.11"], ["1.2.10", "1.3.11"], ""),
        (["New\xa0York", "New York"], ["New York", "New York"], ""),
        (["TRUE", "false", "NA"], [True, False, None], "gap"),
    ],
)
def test_cells(cells, expected, note):
    frame = column(cells)
    assert values(frame)["x"] == expected
    assert note in notes(frame)


def test_types():
    frame = read("i,f,b,d,t\n1,0.5,true,2024-01-02,a\n2,1,false,2024-01-03,b\n")
    assert [dtype.kind for dtype in frame.dtypes] == list("ifbMO")


def test_a_few_stray_words_become_gaps_with_a_note():
    frame = column([*range(20), "lost", 21])
    assert values(frame)["x"] == [*range(20), None, 21]
    assert "“lost” (row 22)" in notes(frame)


@pytest.mark.parametrize("cells", [[*"1234567", "a", "b", "c"], [*"012" * 10, "3+", "3+"]])
def test_more_words_keep_the_column_as_text_with_a_note(cells):
    frame = column(cells)
    assert values(frame)["x"] == cells
    assert "kept as text" in notes(frame)


def test_another_column_settles_the_decimal_mark():
    assert values(read("a;b\n1.234;0,5\n"))["a"] == [1234]
    assert values(read("a;b\n1.234;0.5\n"))["a"] == [1.234]


def test_comma_files_use_a_decimal_point_and_say_so():
    frame = read('a,b\n"1,234",1.234\n')
    assert values(frame) == {"a": [1234], "b": [1.234]}
    assert "change the decimal mark" in notes(frame)


def test_wrong_decimal_mark_is_noted():
    assert "another decimal mark" in notes(column(["1.5", "2.5"], decimal=","))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["2024-02-01", "2024/2/13"], ["2024-02-01", "2024-02-13"]),
        (["01/02/2024", "13/02/2024"], ["2024-02-01", "2024-02-13"]),
        (["01/02/2024", "2/13/24 1:05 PM"], ["2024-01-02", "2024-02-13 13:05"]),
        (["01.02.2024", "03.04.2024"], ["2024-02-01", "2024-04-03"]),
        (["5 Jan 2024", "March 3, 2021", "05-Feb-24"], ["2024-01-05", "2021-03-03", "2024-02-05"]),
        (["2024-01-05T10:00+02:00", "2024-01-05T10:00Z"], ["2024-01-05 08:00", "2024-01-05 10:00"]),
    ],
)
def test_dates(cells, expected):
    assert column(cells)["x"].tolist() == [pd.Timestamp(date) for date in expected]


def test_another_column_settles_the_date_order():
    frame = read("a,b\n01/02/2024,12/31/2024\n")
    assert frame["a"][0] == pd.Timestamp("2024-01-02")
    assert frame.attrs["options"]["date_order"] == "mdy"


def test_impossible_date_is_not_turned_around():
    frame = column(["13/02/2024", "2/14/2024 1:00 PM"], date_order="dmy")
    assert values(frame)["x"] == ["13/02/2024", "2/14/2024 1:00 PM"]
    assert "cannot be read as dates" in notes(frame)
