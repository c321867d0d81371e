"""Released flags and CSV files. A table may gain columns, but only after the released ones."""

import io
import json
import tempfile
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from shimengine import ShimRegressor, check_intervals
from shimengine.cli import main
from shimengine.paths import APP_ROOT
from tests.release.pinned import NEW, TRAIN, assert_same, plain, released

FIXED = "--lam 1.5 --max-order 2 --encoding scale"
READING = "--sheet 1 --header-row 1 --separator , --decimal . --file-encoding utf-8"
READING += " --date-order dmy"
NUMBERS = f"--target y --role label=ignore {FIXED}"
#: Between them, these use every flag.
COMMANDS = {
    "rules": f"rules {NUMBERS}",
    "rules, other flags": f"rules {NUMBERS} {READING} --alpha 0.2 --l2 0.5 --max-rules 3 "
    "--no-intercept --n-jobs 2 --max-order none --loss squared",
    "rules, linex": f"rules {NUMBERS} --loss linex --loss-scale=-0.5 --epsilon 0.001",
    "rules, power": f"rules {NUMBERS} --loss power --power 1.8",
    "predict": f"predict {NUMBERS}",
    "predict, other flags": f"predict {NUMBERS} {READING} {READING.replace('--', '--new-')} "
    "--alpha 0.3 --l2 0.5 --max-rules 3 --no-intercept --n-jobs 2 --loss power --power 1.8 "
    "--loss-scale 1 --epsilon 0.001",
    "predict labels": f"predict --target label --role y=ignore {FIXED} --alpha 0.2",
}
#: Of the columns that are worded for people, only which cells are filled is pinned.
WORDED = ("rule", "flags", "note")


def read(data):
    assert data.startswith(b"\xef\xbb\xbf")
    table = pd.read_csv(io.BytesIO(data))
    for name in table.columns.intersection(WORDED):
        table[name] = table[name].notna()
    if "conditions" in table:
        table["conditions"] = table["conditions"].map(json.loads)
    return plain(table)


def command(name):
    verb, *flags = COMMANDS[name].split()
    with tempfile.TemporaryDirectory() as folder:
        files = [TRAIN, NEW] if verb == "predict" else [TRAIN]
        output = Path(folder, "out.csv")
        flags += ["--output" if "other" in name else "-o", str(output)]
        assert main([verb, *map(str, files), *flags]) == 0
        return read(output.read_bytes())


def download(label, app):
    with mock.patch("streamlit.download_button") as button:
        assert not app.run().exception
    (data,) = (call.args[1] for call in button.call_args_list if call.args[0] == label)
    return read(data())


def opened(page, **link):
    app = AppTest.from_file(str(APP_ROOT / "app.py"), default_timeout=300)
    app.query_params.update(link)
    return app.switch_page(str(next(APP_ROOT.glob(f"pages/*_{page}.py")).relative_to(APP_ROOT)))


def predictions_download(target):
    train = pd.read_csv(TRAIN).drop(columns="label" if target == "y" else "y")
    table = pd.concat([train, pd.read_csv(NEW)])  # the new rows have no target
    link = {"sample": "upload", "lam": "1.5", "max_order": "2", "encoding": "scale"}
    app = opened("Interval", **link).run()
    app.sidebar.file_uploader[0].set_value(
        ("t.csv", table.to_csv(index=False).encode(), "text/csv")
    )
    app.run().session_state["interval-tab"] = "Many rows"
    return download("Download predictions", app)


def check_export():
    train = pd.read_csv(TRAIN)
    X, y = train[["a", "b", "c"]], train["y"]
    model = ShimRegressor(lam=1.5, max_order=2, encoding="none").fit(X, y)
    check = check_intervals(X, y, model, alpha=0.2, n_splits=1, baselines=(), orders=(1,))
    names = "summary", "by_level", "by_order", "by_rule", "rows"
    columns = {name: dict.fromkeys(getattr(check, name)) for name in names}
    return plain(columns | {"csv": dict.fromkeys(read(check.to_csv())), "found": check.summary})


TOY = {"sample": "toy", "lam": "10", "max_order": "2", "encoding": "none", "sigma": "3"}
EXPORTS = {name: lambda name=name: command(name) for name in COMMANDS} | {
    "predictions download": lambda: predictions_download("y"),
    "labels download": lambda: predictions_download("label"),
    "rules download": lambda: download("Download all", opened("Rules", **TOY)),
    "tests download": lambda: download("Download the tests", opened("Significance", **TOY)),
    "tested model download": lambda: download("Download the model", opened("Significance", **TOY)),
    "check": check_export,
}


def observe():
    return {name: export() for name, export in EXPORTS.items()}


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_is_as_released(name):
    is_iterative = any(f"--loss {loss}" in COMMANDS.get(name, "") for loss in ("linex", "power"))
    assert_same(EXPORTS[name](), released("exports")[name], 1e-4 if is_iterative else 1e-6)


@pytest.mark.parametrize(
    ("words", "status"), [("rules missing.csv --target y", 1), ("rules --no-such-flag", 2)]
)
def test_exit_status(words, status, capfd):
    assert main(words.split()) == status
    assert capfd.readouterr().err.startswith("error:")
