import numpy as np
import pytest

from shimengine import ShimRegressor, load_sample
from shimengine.evaluation.predictions import predictions_table


def fitted(has_labels):
    table = load_sample("toy")
    X, y = table.drop(columns="sales"), table["sales"]
    y = np.where(y > y.median(), "high", "low") if has_labels else y
    return ShimRegressor(lam=2.0, max_order=2, encoding="none").fit(X, y), X.iloc[[7, 2, 7]]


@pytest.mark.parametrize("has_labels", [False, True])
def test_lines_follow_the_rows_under_any_index(has_labels):
    model, rows = fitted(has_labels)
    table = predictions_table(model, rows, 0.2)
    assert table.index.tolist() == [7, 2, 7]
    np.testing.assert_array_equal(table["prediction"], model.predict(rows))
    np.testing.assert_array_equal(table[["lower", "upper"]], model.predict_interval(rows, 0.2))
    assert [found.hull[0] for found in table["set"]] == table["lower"].tolist()
    assert table["flags"].tolist() == model.flags(rows)


def test_labels_can_be_had_without_working_out_sets(monkeypatch):
    model, rows = fitted(has_labels=True)
    monkeypatch.setattr(ShimRegressor, "predict_set", None)
    table = predictions_table(model, rows, 0.2, with_sets=False)
    assert list(table) == ["prediction", "flags", "label_set", "p(high)", "p(low)"]
    labels = model.predict_labels(rows, 0.2)
    assert table[labels.columns].equals(labels)
