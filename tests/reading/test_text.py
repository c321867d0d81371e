import io

import numpy as np
import pandas as pd
import pytest

from shimengine.tables.reading import AmbiguousFileError, read_table

from .files import notes, read, values

CLEAN = "city,größe,n\nMálaga,1.5,10\nZürich,-2.25,20\nNone,0.125,30\n"
EXPECTED = {"city": ["Málaga", "Zürich", "None"], "größe": [1.5, -2.25, 0.125], "n": [10, 20, 30]}
HEADER, BODY = CLEAN.split("\n", 1)
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "mac_roman"]
SAME_TABLE = {
    **{encoding: CLEAN.encode(encoding) for encoding in ENCODINGS},
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "   "),
    "declared": "sep=:\n" + CLEAN.replace(",", ":"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "stray spaces": CLEAN.replace(",", " ,\xa0"),
    "space after a quote": CLEAN.replace("Málaga", '"Málaga" '),
    "decomposed accents": CLEAN.replace("ü", "u\u0308").replace("ö", "o\u0308"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in the body": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "title": "Survey; spring\n\n" + CLEAN,
    "metadata": "Exported,2024-01-01\nBy,lab\n" + CLEAN,
    "comments": "# made by a logger\n# on Monday\n" + CLEAN,
    "starts at B3": ",,,\n,,,\n" + "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "blank rows": CLEAN.replace("\nZ", "\n,,\n  \nZ"),
    "repeated header": CLEAN.replace("\nZ", f"\n\n{HEADER}\nZ"),
    "dashes": f"{HEADER}\n,-,-\n{BODY}",
    "totals and footnote": CLEAN + "Total,-0.625,60\n\nSource: a survey\n",
    "second table": CLEAN + "\nregion,area,count\nSouth,1,2\n",
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_reads_the_same_as_the_clean_file(content):
    frame = read(content)
    assert values(frame) == EXPECTED
    assert values(read(content, **frame.attrs["options"])) == EXPECTED


def test_clean_file_needs_no_notes(tmp_path):
    path = tmp_path / "misnamed.xlsx"
    path.write_text(CLEAN, encoding="utf-8")
    assert read_table(path).attrs == {
        "notes": [],
        "sheets": [],
        "options": {
            "sheet": None,
            "header_row": 1,
            "separator": ",",
            "decimal": ".",
            "encoding": "utf-8",
            "date_order": None,
        },
    }


def test_file_object_can_be_read_twice():
    file = io.BytesIO(CLEAN.encode())
    assert values(read_table(file)) == values(read_table(file)) == EXPECTED


@pytest.mark.parametrize("seed", range(40))
def test_random_tables_survive_any_dialect(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 40))
    words = ["a,b", "c;d", 'say "hi"', "two\nlines", "NA", "None", "é", "x|y", "tab\there"]
    columns = {
        "real": rng.normal(size=n) * 10.0 ** rng.integers(-8, 8),
        "whole": rng.integers(-5000, 5000, n),
        "word": ["first", *rng.choice(words, n - 1)],
        "flag": rng.random(n) < 0.5,
        "day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 999, n), "D"),
    }
    frame = pd.DataFrame(columns)[rng.permutation(list(columns))[: rng.integers(2, 6)]]
    text = frame.to_csv(
        index=False,
        sep=str(rng.choice(list(",;\t|"))),
        decimal=str(rng.choice([".", ","])),
        lineterminator=str(rng.choice(["\n", "\r\n"])),
    )
    data = text.encode(rng.choice(["utf-8", "utf-16", "cp1252"]))
    assert values(read(data)) == values(frame)


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1250", "Dvořák Plzeň Čech"),
        ("cp1250", "Łódź Kraków Gdańsk"),
        ("cp1251", "Москва Петербург Казань"),
        ("cp1252", "Søren José Müller François"),
        ("cp1252", "°C µg/m³ m²"),
        ("cp1252", "Þingvellir Ísafjörður"),
        ("cp1253", "Αθήνα Θεσσαλονίκη Πάτρα"),
        ("cp1254", "İstanbul Şişli Muğla"),
        ("cp850", "Zürich Málaga Besançon"),
        ("cp932", "東京 大阪 さいたま"),
        ("cp949", "서울 부산 인천 대구"),
        ("gbk", "北京 上海 广州 深圳"),
    ],
)
def test_code_page_is_found_or_offered(encoding, words):
    data = ("place,n\n" + "".join(f"{word},1\n" for word in words.split())).encode(encoding)
    try:
        frame = read(data)
        assert encoding in notes(frame)
    except AmbiguousFileError as error:
        assert error.option == "encoding" and encoding in error.choices
        frame = read(data, encoding=encoding)
    assert frame["place"].tolist() == words.split()


@pytest.mark.parametrize(
    ("content", "expected", "note"),
    [
        ("1,2\n3,4\n", {"column_1": [1, 3], "column_2": [2, 4]}, "no header"),
        ("1,5;2,5\n3,5;4,5\n", {"column_1": [1.5, 3.5], "column_2": [2.5, 4.5]}, "no header"),
        ("y,n\nn,y\ny,y\n", {"column_1": list("yny"), "column_2": list("nyy")}, "no header"),
        ("x\n1,5\n2,5\n", {"x": [1.5, 2.5]}, "comma"),
        ("c,2019,2020\nA,1,2\n", {"c": ["A"], "2019": [1], "2020": [2]}, "despite"),
        ("0,1,2\n.5,1,1\n", {"0": [0.5], "1": [1], "2": [1]}, "despite"),
        ("a,a,a_2\n1,2,3\n", {"a": [1], "a_3": [2], "a_2": [3]}, "Renamed"),
        (",x\n0,5\n1,6\n", {"column_1": [0, 1], "x": [5, 6]}, "without a heading"),
        ("a b\nr 1 2\ns 3 4\n", {"column_1": ["r", "s"], "a": [1, 3], "b": [2, 4]}, "row labels"),
        ("# a b\n1.0 2.5\n3.0 4.5\n", {"a": [1, 3], "b": [2.5, 4.5]}, "spaces"),
        ("a,b\nkg,m\n1,2\n3,4\n", {"a kg": [1, 3], "b m": [2, 4]}, "joined"),
        ("a,b\n-,$\n1,2\n3,4\n", {"a": [1, 3], "b $": [2, 4]}, "joined"),
        ("Site,Oslo\nYear,2024\n\nx,y\n1,2\n3,4\n", {"x": [1, 3], "y": [2, 4]}, "rows 1 and 2"),
        ("a,b\n1,2\n3\n5,6\n", {"a": [1, 3, 5], "b": [2, None, 6]}, "row 3"),
        ("a,b\n1,2\n3,4\nTotal,6\n", {"a": [1, 3], "b": [2, 4]}, "row 4 (“Total”)"),
        ("r,x\nlow,1\naverage,3\n", {"r": ["low", "average"], "x": [1, 3]}, "Kept row 3"),
    ],
)
def test_layout_decisions_are_noted(content, expected, note):
    frame = read(content)
    assert values(frame) == expected
    assert note in notes(frame)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("name\nAnn Lee\nBo Li\n", {"name": ["Ann Lee", "Bo Li"]}),
        ("id,tags\n1,a|b\n2,c|d\n", {"id": [1, 2], "tags": ["a|b", "c|d"]}),
        ("a,b,c\n1,,\n2,,\n3,,5\n", {"a": [1, 2, 3], "b": [None] * 3, "c": [None, None, 5]}),
        ("who,x\nAnn,1\nBo Li,\n", {"who": ["Ann", "Bo Li"], "x": [1, None]}),
        ("Na,K\n1,2\n", {"Na": [1], "K": [2]}),
        ("# of rooms,x\n1,2\n3,4\n", {"# of rooms": [1, 3], "x": [2, 4]}),
        ("PAR1,BM\n1,2\n", {"PAR1": [1], "BM": [2]}),
    ],
)
def test_lookalikes_are_left_alone(content, expected):
    frame = read(content)
    assert values(frame) == expected
    assert frame.attrs["notes"] == []


def test_header_row_counts_blank_lines():
    content = "title\n\n10,20\n1,2\n"
    assert values(read(content, header_row=3)) == {"10": [1], "20": [2]}
    assert values(read(content, header_row=None)) == {"column_1": [10, 1], "column_2": [20, 2]}
