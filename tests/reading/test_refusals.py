import gzip
import io
import pickle

import numpy as np
import pytest

from shimengine.errors import InputError, LimitError, ShimError
from shimengine.tables.reading import AmbiguousFileError, limits, read_table

from .files import parquet, read, saved, values, xlsx

ROWS = [["a", "b", "c"], *([i, i, i] for i in range(10))]
FILES = {
    "csv": "".join(",".join(map(str, row)) + "\n" for row in ROWS).encode(),
    "xlsx": xlsx(Data=ROWS),
    "parquet": parquet({name: range(10) for name in "abc"}),
}
BAD_FILES = [
    (b"", "is empty"),
    (b"\xef\xbb\xbf \r\n,,\r\n", "is empty"),
    (b"a,b\n", "header but no rows"),
    (xlsx(Data=[["a", "b"]]), "header but no rows"),
    (parquet({"a": []}), "header but no rows"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "PNG image"),
    (b"\xff\xd8\xff\xe0\0\x10JFIF", "JPEG image"),
    (b"%PDF-1.7\n", "PDF"),
    (b"<html><table></table></html>", "HTML"),
    (b'[{"a": 1, "b": 2}]', "JSON"),
    (gzip.compress(b"a,b\n1,2\n"), "Unpack"),
    (np.random.default_rng(0).bytes(5000), "binary data"),
    (FILES["xlsx"][:500], "damaged"),
    (FILES["parquet"][:500], "damaged"),
    (b"a,b\n1,2\n3,4,5\n6,7\n", "Row 3 has 3 cells"),
    (b"a,b\n1,2,5\n7,4,5\n", "Row 2 has 3 cells"),
    (b'a,b\n1,"x\n2,y\n', "Row 2 opens a quotation mark"),
    (b'a,b\n1,"x\n2,"y"\n3,z\n', "Row 2 opens a quotation mark"),
    ("a,b\né,1\n".encode() + b"\xe9,2\n", "mixes UTF-8"),
]


@pytest.mark.parametrize(("data", "cause"), BAD_FILES, ids=[cause for _, cause in BAD_FILES])
def test_message_names_the_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_bad_sources(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="binary mode"):
        read_table(io.StringIO("a\n1\n"))


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("sheet", 0),
        ("header_row", 0),
        ("separator", ";;"),
        ("decimal", "x"),
        ("encoding", "klingon"),
        ("date_order", "soon"),
    ],
)
def test_bad_options(option, value):
    with pytest.raises(InputError, match=f"{option} cannot be"):
        read(FILES["csv"], **{option: value})


@pytest.mark.parametrize(
    ("content", "option"),
    [
        ("a;b\n1.234;x\n", "decimal"),
        ("a\tb\n1,234\tx\n", "decimal"),
        ("d,x\n01/02/2024,1\n", "date_order"),
        ("a,b;c\nd,e;f\n", "separator"),
        ("y,400,410.5,433\n1,2,3,4\n5,6,7,8\n", "header_row"),
        ("a,b\nDvořák,1\nPlzeň,2\n".encode("cp1250"), "encoding"),
    ],
)
def test_each_choice_gives_its_own_reading(content, option):
    with pytest.raises(AmbiguousFileError) as caught:
        read(content)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.option, str(error)) == (option, str(caught.value))
    readings = {str(values(read(content, **{option: choice}))) for choice in error.choices}
    assert len(readings) == len(error.choices) > 1


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize(
    ("limit", "size"),
    [("MAX_ROWS", 10), ("MAX_COLUMNS", 3), ("MAX_CELLS", 30), ("MAX_FILE_BYTES", 0)],
)
def test_limits_are_inclusive(monkeypatch, kind, limit, size):
    size = size or len(FILES[kind])
    monkeypatch.setattr(limits, limit, size)
    assert read(FILES[kind]).shape == (10, 3)
    monkeypatch.setattr(limits, limit, size - 1)
    with pytest.raises(LimitError, match="Keep"):
        read(FILES[kind])


@pytest.mark.parametrize("write", [lambda x: xlsx(Data=[x]), lambda x: parquet({"x": x})])
def test_unpacked_size(monkeypatch, write):
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 100_000)
    with pytest.raises(LimitError, match="unpacks"):
        read(write([f"{i}{'x' * 5000}" for i in range(50)]))


def test_stray_cell_in_the_far_corner():
    book = pytest.importorskip("openpyxl").Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    with pytest.raises(LimitError, match="stray cells"):
        read(saved(book))


def test_any_jumble_gives_a_table_or_a_plain_message():
    rng = np.random.default_rng(0)
    pieces = [*',,,,;;\t\n\n\n\n" .-%$#(e0115', "NA", "ab", "é", "Total", "1/2/24", "true", "inf"]
    tables = 0
    for _ in range(1000):
        text = "".join(rng.choice(pieces, rng.integers(1, 30)))
        try:
            frame = read(text.encode(rng.choice(["utf-8", "cp1252"])))
        except ShimError:
            continue
        assert frame.size and frame.columns.is_unique, text
        tables += 1
    assert tables > 100
