"""Slips that are easy to make with a DataFrame and a model."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from shimengine import InputError, ShimRegressor, ShimWarning

X = pd.DataFrame(np.random.default_rng(0).random((40, 2)), columns=["a", "b"])
Y = 4 * X["a"] + np.random.default_rng(1).normal(size=40)


def make_model(**settings):
    return ShimRegressor(lam=0.5, max_order=1, encoding="scale", **settings)


def test_sorting_only_the_features_is_pointed_out():
    ordered = X.sort_values("a")
    with pytest.warns(ShimWarning, match="paired by position"):
        make_model().fit(ordered, Y)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ShimWarning)
        aligned = make_model().fit(ordered, Y.loc[ordered.index])
    np.testing.assert_allclose(aligned.predict(X), make_model().fit(X, Y).predict(X))


def test_split_intervals_keep_the_settings_of_the_fit():
    changed = make_model().fit(X, Y).set_params(lam=1e6)
    expected = make_model().fit(X, Y).predict_interval(X, method="split")
    np.testing.assert_array_equal(changed.predict_interval(X, method="split"), expected)


def test_arguments_of_the_wrong_kind_get_a_remedy():
    with pytest.raises(InputError, match="roles is"):
        make_model(roles=["a"]).fit(X, Y)
    with pytest.raises(InputError, match="wb"):
        make_model().fit(X, Y).export_rules(io.StringIO())
    with pytest.raises(InputError, match="out of all proportion"):
        make_model().fit(X, Y).test_rules(sigma=1e8)


def test_a_model_with_few_testable_rules_names_the_way_out():
    model = ShimRegressor(lam=0.5, l2=1.0, max_order=2, encoding="scale").fit(X, Y)
    with pytest.warns(ShimWarning, match="restate=True"):
        assert model.test_rules(sigma=1.0)["p_value"].isna().mean() > 0.5
    assert model.selective_tests(sigma=1.0, restate=True).table["p_value"].notna().all()
