"""A file that is read in blocks gives the rows that it gives when read whole."""

import os
import threading

import numpy as np
import pandas as pd
import pytest

from shimengine import InputError
from shimengine.tables.reading import blocks, read_new_blocks, read_new_rows

LIKE = pd.DataFrame({"zone": ["01"], "size": [1], "day": pd.to_datetime(["2020-01-01"])})
HEADER = "zone;size;day"
ROWS = [f"{i % 7:02};{i};0{i % 9 + 1}/03/2024" for i in range(700)]
PLAIN = [HEADER, *ROWS, "NA;5;25/03/2024"]  # only the last row says that the day comes first
FILES = {
    "plain": PLAIN,
    "titles and totals": ["Sales by zone", "", *PLAIN, "", "Total;99;", "Source: the shop"],
    "units": [HEADER, "code;m2;local", *PLAIN[1:]],
    "declared": ["sep=;", *PLAIN],
    "no header": PLAIN[1:],
    "late decimal comma": [HEADER, "01;1,250;13/03/2024", *ROWS, "01;1,5;01/03/2024"],
    "late accent": [*PLAIN, "Genève;1;01/03/2024"],
    "line breaks in cells": [HEADER, *(f'"a\n{row[:2]}"{row[2:]}' for row in PLAIN[1:])],
    "flags": [HEADER, "01;:;13/03/2024", *(row.replace(";0", " d;0") for row in ROWS)],
    "late flags": [*PLAIN, "01;: c;01/03/2024", "01;7 e;01/03/2024", "01;7 d;01/03/2024"],
    "times": ["zone;size", *(f"01;{i // 60}:{i % 60:02}" for i in range(700)), "01;NA"],
    "years": ["Source;Census", "", "zone;2001;2002", *(f"01;{i};2.5" for i in range(700))],
    "spaces and a tab": ["size  n\tzone", *(f'{i}   4\t"a b"' for i in range(700))],
    "joined files": PLAIN + PLAIN,
    "blank rows": [line for row in PLAIN for line in (row, "")] + [";;"] * 500,
    **{
        f"second table after {n}": [*PLAIN[:n], PLAIN[-1], "", "Staff", "name;age;since", *ROWS]
        for n in (50, 298, 299, 300, 301, 348, 349, 350)
    },
    **{f"{n} rows": [*PLAIN[:n], PLAIN[-1]] for n in (199, 200, 299, 300, 349, 350)},
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "WHOLE_BYTES", 0)
    monkeypatch.setattr(blocks, "BLOCK_CELLS", 300)


def assert_same(path, whole=None):
    found = list(read_new_blocks(path, LIKE))
    whole = read_new_rows(whole or path, LIKE)
    pd.testing.assert_frame_equal(pd.concat(found), whole, check_dtype=False)
    return found


@pytest.mark.parametrize("name", FILES)
def test_every_layout(tmp_path, name):
    (path := tmp_path / "new.csv").write_text("\n".join(FILES[name]), "utf-8")
    assert max(map(len, assert_same(path))) <= 350


@pytest.mark.parametrize(
    "encoding, end", [("cp1252", "\r\n"), ("utf-16", "\n"), ("utf-8-sig", "\r")]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (path := tmp_path / "new.csv").write_bytes(end.join(FILES["late accent"]).encode(encoding))
    assert assert_same(path)[-1]["zone"].iloc[-1] == "Genève"


def test_parquet(tmp_path):
    pd.DataFrame({"size": np.arange(900.0), "zone": "01"}).to_parquet(path := tmp_path / "new")
    assert len(assert_same(path)) == 6


@pytest.mark.skipif(os.name == "nt", reason="needs a named pipe")
def test_a_pipe(tmp_path):
    (path := tmp_path / "new.csv").write_text("\n".join(PLAIN))
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[path.read_text()], daemon=True).start()
    assert_same(pipe, path)


def test_a_late_fault_is_found_before_the_first_block(tmp_path):
    (path := tmp_path / "new.csv").write_text("\n".join([*PLAIN, "a;1;2;3", *ROWS]))
    with pytest.raises(InputError, match="Row 703 has 4 cells"):
        next(read_new_blocks(path, LIKE))
