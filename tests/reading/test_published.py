"""Tables in the layouts that statistical offices and data archives publish."""

import pandas as pd
import pytest

from shimengine.tables.reading import read_new_rows

from .files import column, notes, read, values, xlsx

TITLES = '"Source","Village census",\n\n"Updated","2021-06-30",\n\n'


@pytest.mark.parametrize(
    "headings",
    [["1998", "1999", "2000"], ["2020", "2015", "2005"], ["1/22/20", "1/23/20", "2/1/20"]],
)
@pytest.mark.parametrize("titles", [TITLES, TITLES.replace("\n\n", "\n"), "Census\n", ""])
def test_periods_as_headings(titles, headings):
    rows = [["Village", *headings], *([f"V{i}", i + 0.5, 2 * i, 3 * i] for i in range(6))]
    frame = read(titles + "".join("".join(f'"{c}",' for c in row) + "\n" for row in rows))
    assert [list(frame), *frame.to_numpy().tolist()] == rows


@pytest.mark.parametrize("n_filled", [0, 1, 3, 64])
def test_an_indicator_that_has_figures_for_only_some_years(n_filled):
    header = ["Name", "Code", "Indicator", "Key", *map(str, range(1960, 2024))]
    cells = [""] * (64 - n_filled) + ["1.5"] * n_filled
    rows = [header, *([f"Land {i}", f"L{i}", "Rain", "RN", *cells] for i in range(30))]
    frame = read(TITLES + "".join(",".join(row) + ",\n" for row in rows))
    assert list(frame) == header
    assert frame.iloc[:, 4:].sum().sum() == 30 * 1.5 * n_filled


def test_years_in_a_workbook_under_titles():
    rows = [["Source", "Census"], [], ["Village", 2001, 2002], ["A", 1, 2], ["B", 3, 5]]
    assert values(read(xlsx(Data=rows))) == {"Village": ["A", "B"], "2001": [1, 3], "2002": [2, 5]}


@pytest.mark.parametrize("rest", ["1951,2011\n1940,1999\n", "1951,\n1940,\n"])
def test_years_above_years_are_data(rest):
    assert read("1950,2010\n" + rest)["column_1"].tolist() == [1950, 1951, 1940]


@pytest.mark.parametrize("corner", ["unit,geo\\TIME_PERIOD", "geo"])
def test_padded_tabs_with_colons_and_flags(corner):
    rows = ["A,X\t: \t8.5 ep\t7 d", "A,Y\t: \t9.5 p\t: c", "A,Z\t: z\t-1.5 p\t6 "]
    frame = read("\n".join([f"{corner}\t2022 \t2021 \t2020 ", *rows]))
    assert values(frame) == {
        corner: ["A,X", "A,Y", "A,Z"],
        "2022": [None] * 3,
        "2021": [8.5, 9.5, -1.5],
        "2020": [7, None, 6],
    }
    assert "In “2021”, flags after the figures (“ep” and “p”) were removed." in notes(frame)


def test_a_flag_among_plain_figures():
    assert column(["1.5", "2.5 e", "3"])["x"].tolist() == [1.5, 2.5, 3]


@pytest.mark.parametrize(
    "cells", [["30 s", "2 d", "5"], ["1 b", "2 b", "1 e"], ["5 bn", "3 bn", "2"]]
)
def test_units_and_classes_are_not_flags(cells):
    assert column(cells)["x"].tolist() == cells


def test_headings_with_units_are_not_flagged_figures():
    assert list(read("mix,7 d,28 d\nA,1,2\nB,3,4\n")) == ["mix", "7 d", "28 d"]


def test_flags_in_new_rows(tmp_path):
    (path := tmp_path / "new.csv").write_text("room,size\n1 b,2.5 e\n")
    like = pd.DataFrame({"room": ["2 b"], "size": [1.0]})
    assert values(read_new_rows(path, like)) == {"room": ["1 b"], "size": [2.5]}


@pytest.mark.parametrize("header", ["", "mpg  cyl  hp\tname\n"])
def test_spaces_and_one_tab(header):
    frame = read(header + '18.0   8   130.\t"car one"\n9.5    4   ?   \t"the other car"\n' * 3)
    assert list(values(frame[:2]).values()) == [
        [18, 9.5],
        [8, 4],
        [130, None],
        ["car one", "the other car"],
    ]


def test_a_tabbed_cell_may_hold_two_numbers():
    assert values(read("place\tn\n1.5 2.5\t3\n4.5 5.5\t6\n")) == {
        "place": ["1.5 2.5", "4.5 5.5"],
        "n": [3, 6],
    }


@pytest.mark.parametrize("heading", ["Date", "order_date", "StartDate", "Geburtsdatum", "Day"])
def test_date_serials_get_a_note(heading):
    frame = read(xlsx(Data=[[heading, "y"], [45292, 1], [45300.5, 2]]))
    assert frame[heading].tolist() == [45292, 45300.5]
    assert "45292 is 2024-01-01" in notes(frame)


@pytest.mark.parametrize(
    "heading, value",
    [*((name, 45292) for name in ("steps a day", "updates", "Pay to date")), ("date", 2024)],
)
def test_other_numbers_are_not_taken_for_dates(heading, value):
    assert not notes(read(f"{heading},y\n{value},1\n{value},2\n"))


SHOPS = ["A,1.25,10", "B,2.5,30", "C,4,20", "D,1,5"]


@pytest.mark.parametrize("total", [",8.75,65", "All,8.75,65", ",,65", ",8.75,16.25"])
@pytest.mark.parametrize("row", [2, 6])
def test_a_row_of_sums_gets_a_note(total, row):
    frame = read("\n".join(["shop,a,b", *SHOPS[: row - 2], total, *SHOPS[row - 2 :]]))
    assert len(frame) == 5
    assert f"Kept row {row}, which holds the sum" in notes(frame)


@pytest.mark.parametrize("cells", [[1, 2, 3], [0, 0, 0, 0, 0], [1, -1, 1, -1, 1, 1], [1, 2, 3, 7]])
def test_chance_sums_get_none(cells):
    assert "sum" not in notes(read("x\n" + "\n".join(map(str, cells))))
