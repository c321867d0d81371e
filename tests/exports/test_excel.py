"""Cases are typed into copies of a workbook, and LibreOffice works them all out in one call."""

import io
import re
import shutil
import subprocess
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from shimengine import LimitError
from shimengine.tables import workbook
from shimengine.tables.workbook import table_xlsx
from tests.exports.models import (
    NOTE,
    SHOP,
    awkward_table,
    classifier,
    with_every_condition,
    with_only,
)

TICKED = [0, 5, 30]


def typed_into(data, case):
    book = openpyxl.load_workbook(io.BytesIO(data))
    for name, cell, *_ in book["Calculator"].iter_rows():
        if name.value in case:
            value = case[name.value]
            cell.value = None if pd.isna(value) else value
            if isinstance(value, str):
                cell.data_type = "s"  # as a cell formatted as text takes it
    return book


@pytest.fixture(scope="module")
def worked_out(tmp_path_factory):
    """Name -> the model, its cases, and the first sheet of each case by the words in column A."""
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed")
    shops = ["a*", "ab", "axc", "~x", "STRASSE", " New \t York", "école", "007", "7", None]
    shops.append("e\u0301cole")  # the accent apart from its letter
    new = awkward_table(len(shops), 7, is_new=True).assign(**{SHOP: shops})
    seen, folder = awkward_table(200, 0)[:2], tmp_path_factory.mktemp("workbooks")
    with warnings.catch_warnings(action="ignore"):  # of values outside these bounds
        bounded = with_every_condition("threshold", 0, bounds=(0.0, 1.0))
    ramps = with_every_condition("ramp", 0, target_scale="sqrt")
    runs = {
        "mixed": (with_every_condition("mixed", 1, target_scale="log"), new),
        "bounded": (bounded, pd.concat([seen, new[:2]])),
        "ramps": (ramps, seen),
        "as is": (with_every_condition("none", 0), seen),
        "two labels": (classifier(2), seen),
        "three labels": (classifier(3), new[:3]),
        "ticked": (with_only(ramps, TICKED), seen[:1]),
        "unreadable": (ramps, seen[:1].assign(visits="3 or so", dose=99, colour="mauve")),
    }
    for name, (model, rows) in runs.items():
        data = model.export_excel(selected=TICKED if name == "ticked" else None)
        for i, case in enumerate(rows.to_dict("records")):
            typed_into(data, case).save(folder / f"{name} {i}.xlsx")
    classifier(3).export_excel(folder / "untouched 0.xlsx")
    runs["untouched"] = classifier(3), seen[:1]
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "done"]
    files = [path.name for path in folder.glob("*.xlsx")]
    subprocess.run(command + files, cwd=folder, check=True, capture_output=True, timeout=300)

    def front(name):
        book = openpyxl.load_workbook(folder / "done" / name, data_only=True)
        return {row[0]: row[1:] for row in book["Calculator"].values}

    return {
        name: (model, rows, [front(f"{name} {i}.xlsx") for i in range(len(rows))])
        for name, (model, rows) in runs.items()
    }


@pytest.mark.parametrize("name", ["mixed", "bounded", "ramps", "as is", "ticked"])
def test_the_calculator_gives_the_predictions(worked_out, name):
    model, rows, fronts = worked_out[name]
    found = [front[f"Predicted {model._target.name}"][0] for front in fronts]
    # A cell keeps 15 digits, and the column "tiny" varies only from its tenth.
    assert_allclose(found, model.predict(rows), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("name", ["two labels", "three labels"])
def test_the_calculator_gives_labels_and_chances(worked_out, name):
    model, rows, fronts = worked_out[name]
    assert [front["Most likely <u>size</u>"][0] for front in fronts] == list(model.predict(rows))
    chances = [[front[f"Chance of {label}"][0] for label in model.classes_] for front in fronts]
    assert_allclose(chances, model.predict_proba(rows), atol=1e-5)


def test_the_file_opens_on_a_typical_case_with_its_answer(worked_out):
    model, _, (front,) = worked_out["untouched"]
    case = pd.DataFrame([{name: front.get(name, [None])[0] for name in awkward_table(1, 0)}])
    chances = [front[f"Chance of {label}"][0] for label in model.classes_]
    assert_allclose(chances, model.predict_proba(case)[0], atol=1e-5)


def test_surprises_are_noted_and_text_in_place_of_a_number_gives_no_answer(worked_out):
    model, _, (front,) = worked_out["unreadable"]
    assert front[f"Predicted {model._target.name}"][0] == "#N/A"
    notes = [front[name][2] for name in ("visits", "dose", "colour")]
    assert notes == ["Type a number.", "Outside the training range.", "Not a known category."]
    assert not front["smoker"][2]


def test_no_formula_holds_a_users_text():
    for model in with_every_condition("mixed", 0), classifier(3):
        book = openpyxl.load_workbook(io.BytesIO(model.export_excel()))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        texts = {cell.value for cell in cells if cell.data_type == "s"}
        assert set(model.rules_["rule"]) <= texts
        formulas = [cell.value for cell in cells if cell.data_type == "f"]
        assert not re.search(r"1\+1|MID|Hare|shop", " ".join(formulas))
        assert max(map(len, formulas)) < 8192  # Excel's limit


def test_predictions_keep_their_types_and_their_open_ends():
    frame = pd.DataFrame(
        {
            NOTE: ["=1+1", "<r>a & b</r>", "https://example.org"],
            "lower": [-np.inf, 1.5, np.nan],
            "upper": [np.inf, -2.0, 1e20],
            "id": [1, 2, 2**60 + 1],
            "on": pd.to_datetime(["2024-03-31 12:00", "1850-01-01 00:00", None], utc=True),
            "member": [True, False, None],
        }
    )
    data = table_xlsx(frame)
    assert b"<f>" not in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")
    assert list(openpyxl.load_workbook(io.BytesIO(data)).active.values) == [
        tuple(frame.columns),
        ("=1+1", "−∞", "∞", 1, pd.Timestamp("2024-03-31 12:00"), True),
        ("<r>a & b</r>", 1.5, -2, 2, "1850-01-01 00:00:00+00:00", False),
        ("https://example.org", None, 1e20, str(2**60 + 1), None, None),
    ]


def test_a_table_too_long_for_a_sheet_is_refused(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    with pytest.raises(LimitError, match="Use CSV"):
        table_xlsx(pd.DataFrame({"a": range(3)}))
