"""Selective p-values for a fitted lasso."""


class LassoRuleTests:
    """Gives `ShimRegressor` its `test_rules`."""
