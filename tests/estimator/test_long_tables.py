"""`max_rows` fits a sample of a long table, and predictions are made in blocks."""

import numpy as np
import pytest

from shimengine import InputError, RuleRegressor
from shimengine.estimators import base
from tests.estimator.tables import bills
from tests.estimator.test_rotation import assert_exact_count, rotations


@pytest.fixture(scope="module")
def sampled():
    X, y = bills(900)
    return RuleRegressor(max_order=2, max_rows=600).fit(X, y), X, y


def test_a_sample_keeps_every_reference_row_and_says_so(sampled):
    model, X, y = sampled
    whole = RuleRegressor(max_order=1, max_rows=None).fit(X, y)
    np.testing.assert_array_equal(model.reference_rows_, whole.reference_rows_)
    assert any("a random 600 of the rows" in note for note in model.notes_)
    assert not any("random" in note for note in whole.notes_)


def test_rows_left_out_do_not_change_the_model(sampled):
    model, X, y = sampled
    changed = y.copy()
    changed[np.setdiff1d(np.arange(900), model._rows.used)] *= 1.01
    again = RuleRegressor(max_order=2, max_rows=600).fit(X, changed)
    np.testing.assert_array_equal(again.predict_interval(X[:5]), model.predict_interval(X[:5]))


def test_a_sampled_model_shortens_and_explains(sampled):
    model, X, y = sampled
    assert model.shorten(6, crisp=True).score(X, y) > 0.8 * model.score(X, y)
    assert model.column_importances_.idxmax() == "smoker"
    assert model.test_columns().set_index("column").p_adjusted["smoker"] < 0.001


@pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")
def test_a_sample_misses_the_exact_count():
    turns = list(rotations(RuleRegressor(max_order=1, max_rows=38), *bills(41, seed=3)))
    assert len(turns[0][0]._rows.fitted) == 38
    assert_exact_count(turns)


def test_too_few_rows_for_the_reference_rows_are_refused():
    with pytest.raises(InputError, match="Use at least 538, or None"):
        RuleRegressor(max_rows=100).fit(*bills(900))


def test_blocks_give_the_same_predictions(sampled, monkeypatch):
    model, X, _ = sampled
    at_once = model.predict(X)
    monkeypatch.setattr(base, "_BLOCK_CELLS", 7000)
    np.testing.assert_allclose(model.predict(X), at_once, rtol=1e-12)
