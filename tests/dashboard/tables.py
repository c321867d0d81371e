"""Small files for the dashboard to open."""

import numpy as np
import pandas as pd

from shimengine import ShimRegressor, load_sample

#: Markdown, HTML, TeX, emoji, links and a spreadsheet formula, all of which must stay text.
MARKUP = "**b** <i>x</i> $a$ :smile: [l](u) www.x.test a@x.test -> %{x}"
FORMULA = "=1+1"


def as_csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()


def fitted_toy(**settings):
    """The model that the toy sample opens with, and its rows."""
    X = load_sample("toy")
    y, settings = X.pop("sales"), {"lam": 10.0, "max_order": 4, "encoding": "none", **settings}
    return ShimRegressor(**settings).fit(X, y), X


def linear(n_rows=40, name="size", slope=3.0, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n_rows).round(2)
    return pd.DataFrame({name: x, "y": (slope * x + rng.normal(size=n_rows)).round(2)})


def mixed(n_rows=60):
    """Every role, an identifier, gaps, and three rows with no target."""
    rng = np.random.default_rng(1)
    frame = pd.DataFrame(
        {
            "id": np.arange(1, n_rows + 1),
            "size": rng.normal(10, 2, n_rows).round(1),
            "kind": rng.choice(["oak", "elm", "ash"], n_rows),
            "wet": rng.choice(["yes", "no"], n_rows),
            "day": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, n_rows), "D"),
        }
    )
    signal = frame["size"] + 6 * (frame["kind"] == "oak") + 4 * (frame["wet"] == "yes")
    frame["y"] = (signal + rng.normal(size=n_rows)).round(2)
    frame.loc[[4, 9], "size"] = np.nan
    frame.loc[[2, 20, 21], "y"] = np.nan
    return frame


def bills(n_rows=200):
    """Positive whole numbers, whose effects and noise multiply."""
    rng = np.random.default_rng(4)
    size, kind = rng.uniform(0, 3, n_rows).round(2), rng.choice(["oak", "elm"], n_rows)
    logs = 2 + 1.3 * size + 0.7 * (kind == "oak") + 0.3 * rng.normal(size=n_rows)
    return pd.DataFrame({"size": size, "kind": kind, "y": np.exp(logs).round()})


def marked_up(n_rows=60):
    rng = np.random.default_rng(2)
    frame = pd.DataFrame(
        {MARKUP: rng.choice(["<b>u</b>", "`v`"], n_rows), FORMULA: rng.integers(0, 2, n_rows)}
    )
    signal = 9 * (frame[MARKUP] == "<b>u</b>") + 5 * frame[FORMULA]
    frame["<u>y</u> _t_"] = (signal + rng.normal(size=n_rows)).round(2)
    return frame


def dense(n_rows=200, n_columns=300):
    """So many dense columns that a search with no order limit cannot finish."""
    rng = np.random.default_rng(3)
    frame = pd.DataFrame((rng.random((n_rows, n_columns)) < 0.9).astype(int)).add_prefix("c")
    return frame.assign(y=rng.normal(size=n_rows).round(2))
