"""Durations and times of day are seconds, whatever holds them."""

import datetime as dt

import pandas as pd
import pytest

from shimengine import ShimRegressor, load_model
from shimengine.tables.reading import read_new_rows

from .files import column, notes, parquet, read, values, xlsx

SECONDS = [0, 90.5, None, 5400, 86_399]
DURATIONS = [None if s is None else dt.timedelta(seconds=s) for s in SECONDS]
TIMES = [None if d is None else (dt.datetime.min + d).time() for d in DURATIONS]


@pytest.mark.parametrize("cells", [DURATIONS, TIMES])
@pytest.mark.parametrize("kind", ["xlsx", "parquet", "csv"])
def test_every_format_agrees(kind, cells):
    columns = {"i": list("abcde"), "t": cells}
    data = {
        "xlsx": lambda: xlsx(Data=[list(columns), *zip(*columns.values(), strict=True)]),
        "parquet": lambda: parquet(columns),
        "csv": lambda: pd.DataFrame(columns).to_csv(index=False),
    }[kind]()
    assert values(frame := read(data))["t"] == SECONDS
    assert "seconds" in notes(frame)


def test_long_and_negative_durations_in_a_workbook():
    rows = [[i, dt.timedelta(hours=hours)] for i, hours in enumerate([26.5, -1.5, 2000])]
    assert read(xlsx(Data=[["i", "t"], *rows]))["t"].tolist() == [95_400, -5400, 7_200_000]


def test_a_day_or_more_in_the_format_of_a_time_of_day():
    cells = [dt.time(6), dt.datetime(1900, 1, 1, 2), dt.date(1900, 1, 1)]
    frame = read(xlsx(Data=[["i", "t"], *enumerate(cells)]))
    assert frame["t"].tolist() == [6 * 3600, 26 * 3600, 24 * 3600]


def test_spellings():
    cells = [
        "12:15 AM",
        "12:15 pm",
        "1:00:01 PM",
        "2 days, 1:00:00",
        "-1 days +23:00:00",
        "0:00:01,5",
    ]
    assert column(cells)["x"].tolist() == [900, 44_100, 46_801, 176_400, -3600, 1.5]


def test_hours_and_minutes_are_categories_while_they_are_few(tmp_path):
    cells = [f"{hour}:30" for hour in range(12)]
    assert column(cells[:3])["x"].tolist() == cells[:3]
    assert (many := column(cells))["x"].tolist() == [3600 * hour + 1800 for hour in range(12)]
    (path := tmp_path / "new.csv").write_text("i,x\n1,2:00\n")
    assert read_new_rows(path, many)["x"].tolist() == [7200]


def test_time_objects_in_a_frame_are_numbers_and_can_be_saved(tmp_path):
    X, y = pd.DataFrame({"t": [dt.time(i // 2, 30 * (i % 2)) for i in range(40)]}), range(40)
    model = ShimRegressor(lam=1e-3, encoding="scale").fit(X, list(y))
    model.save(path := tmp_path / "model.shim")
    assert load_model(path).predict(X) == pytest.approx(y, abs=0.01)
