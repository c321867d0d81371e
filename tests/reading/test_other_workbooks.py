"""ods, xlsb and oddly zipped xlsx files, written here byte by byte."""

import io
import struct
import zipfile

import pandas as pd
import pytest

from shimengine.errors import InputError, LimitError

from .files import read, values, xlsx


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo()
            member.filename = name  # the constructor would mend a backslash on Windows
            archive.writestr(member, content)
    return buffer.getvalue()


def ods(*rows, manifest=""):
    table = f'<table:table table:name="Data">{"".join(rows)}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": f"<manifest:manifest>{manifest}</manifest:manifest>",
            "content.xml": f"<office:spreadsheet>{table}</office:spreadsheet>",
        }
    )


def ods_row(*cells, repeats=1):
    inside = "".join(f"<table:table-cell {cell}></table:table-cell>" for cell in cells)
    return f'<table:table-row table:number-rows-repeated="{repeats}">{inside}</table:table-row>'


def ods_cell(kind, value):
    attribute = "value" if kind == "float" else f"{kind}-value"
    return f'office:value-type="{kind}" office:{attribute}="{value}"'


def xlsb(cells):
    def record(kind, content=b""):
        start = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*start, len(content)]) + content

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(148, bytes(16)) + record(145)
    for (row, column), value in cells.items():
        kind, content = (6, wide(value)) if type(value) is str else (5, struct.pack("<d", value))
        sheet += record(0, struct.pack("<I13x", row))
        sheet += record(kind, struct.pack("<I4x", column) + content)
    listed = record(156, bytes(8) + wide("rId1") + wide("Data"))
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    link = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'.format
    return zipped(
        {
            "_rels/.rels": link(f"{kind}/officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": listed + record(144) + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": link(f"{kind}/worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146),
        }
    )


def test_ods():
    blank = 'table:number-columns-repeated="16000"'
    rows = [
        ods_row(ods_cell("float", n), ods_cell("date", "2024-01-02"), ods_cell("time", time), blank)
        for n, time in [(1.234, "PT01H30M00S"), (2, "PT26H00M01.5S"), (3, "-PT00H01M00S")]
    ]
    header = ods_row(*(ods_cell("string", name) for name in "ndt"))
    assert values(read(ods(header, *rows, ods_row(blank, repeats=1_000_000)))) == {
        "n": [1.234, 2, 3],
        "d": [pd.Timestamp("2024-01-02")] * 3,
        "t": [5400, 93_601.5, -60],
    }


def test_ods_with_a_password():
    with pytest.raises(InputError, match="password"):
        read(ods(manifest="<manifest:encryption-data/>"))


def test_xlsb():
    cells = {(0, 0): "a", (0, 1): "b", (1, 0): 1.234, (1, 1): "x", (2, 0): 2, (2, 1): "y"}
    assert values(read(xlsb(cells))) == {"a": [1.234, 2], "b": ["x", "y"]}


def test_a_stray_cell_in_the_far_corner():
    one, gap = ods_cell("float", 1), 'table:number-columns-repeated="16000"'
    for data in (
        xlsb({(0, 0): 1, (1_000_000, 16_000): 1}),
        ods(ods_row(one), ods_row(gap, repeats=1_000_000), ods_row(gap, one)),
    ):
        with pytest.raises(LimitError, match="stray cells"):
            read(data)


def test_xlsx_with_backslashes_in_its_member_names():
    archive = zipfile.ZipFile(io.BytesIO(xlsx(Data=[["a", "b"], [1, 2], [3, 5]])))
    data = zipped({name.replace("/", "\\"): archive.read(name) for name in archive.namelist()})
    assert values(read(data)) == {"a": [1, 3], "b": [2, 5]}


@pytest.mark.parametrize("name", ["rows.csv", "mimetype"])
def test_other_archives(name):
    with pytest.raises(InputError, match="not a workbook"):
        read(zipped({name: "application/vnd.oasis.opendocument.text"}))


def test_the_errors_of_newer_excels_are_gaps():
    archive = zipfile.ZipFile(io.BytesIO(xlsx(Data=[["a", "b"], [1, "#N/A"], [3, 5]])))
    members = {name: archive.read(name) for name in archive.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"]
    assert b't="e"' in sheet
    members["xl/worksheets/sheet1.xml"] = sheet.replace(b"#N/A", b"#SPILL!")
    assert values(read(zipped(members))) == {"a": [1, 3], "b": [None, 5]}
