"""Which columns matter, and which rules of a short list hold up: tests on the reference rows."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from shimengine.errors import InputError
from shimengine.estimators.short_lists import ShorteningModel
from shimengine.estimators.significance import LassoRuleTests, check_test_alpha
from shimengine.inference.results import RuleTests, outcome_table
from shimengine.inference.robust import UNTESTABLE, UNUSED, column_p_values, robust_outcomes
from shimengine.tables.roles import UNUSED as UNUSED_ROLES


class ReferenceRowTests(LassoRuleTests, ShorteningModel):
    """The reference rows chose nothing, so ordinary robust tests on them are valid."""

    def test_columns(self) -> pd.DataFrame:
        """Test whether each column helps to predict rows that took no part in the tuning.

        A model of the tuning rows says what each column does. The test asks whether the reference
        rows bear that out, beyond the rest of the prediction and the strongest other columns. It
        allows unequal noise, and is approximate on few rows. It does not show a cause. A model
        without reference rows is first tuned again with them.

        Returns
        -------
        DataFrame
            "column", "p_value", "p_adjusted" (Bonferroni, over the columns tested) and "note", in
            the table's order. A column that could not be tested has p-values of 1, and a note.

        Examples
        --------
        >>> from shimengine import RuleRegressor, load_sample
        >>> X = load_sample("concrete")[["cement", "age", "strength"]]
        >>> y = X.pop("strength")
        >>> tests = RuleRegressor(max_order=1).fit(X, y).test_columns()
        >>> tests.query("p_adjusted < 0.05")["column"].tolist()
        ['cement', 'age']
        """
        check_is_fitted(self)
        if self._fitted_params["guarantee"] != "exact":
            return self._with(guarantee="exact").test_columns()
        self._refuse_chosen_rules()
        places, encoder = self._reference_places(), self.encoder_
        found = column_p_values(
            self._folds_in_use().mean_model(),
            [condition.column for condition in encoder.conditions],
            self._design.take(places).conditions,
            self._response[places],
        )
        names = [each.name for each in encoder.profiles if each.role not in UNUSED_ROLES]
        p_values = pd.Series(found, dtype=float).reindex(names)
        notes = np.where(p_values.isna(), [UNTESTABLE if n in found else UNUSED for n in names], "")
        adjusted = (p_values * p_values.count()).clip(upper=1.0)
        table = {"p_value": p_values.fillna(1.0), "p_adjusted": adjusted.fillna(1.0), "note": notes}
        return pd.DataFrame(table).rename_axis("column").reset_index()

    def _tests(self, sigma: Any, alpha: float, conditioning: str, restate: bool) -> RuleTests:
        if self._fitted_params["short_list"] is None:
            return super()._tests(sigma, alpha, conditioning, restate)
        check_test_alpha(alpha)
        self._refuse_chosen_rules()
        if self._fitted_params["guarantee"] != "exact":
            raise InputError(
                "Every row helped to pick this short list, so none is left to test it. "
                'Shorten with guarantee="exact".'
            )
        if sigma is not None:
            raise InputError("A short list's tests allow each row its own noise. Leave sigma out.")
        places, patterns = self._reference_places(), self.patterns_
        columns, y = self._columns(patterns)[:, places], self._response[places]
        outcomes = robust_outcomes(columns, y, self._fitted_params["fit_intercept"])
        table = outcome_table(self.rules_["rule"], outcomes, alpha)
        return RuleTests(table, patterns, [None] * len(table), alpha, "reference", np.nan, ())

    def _reference_places(self) -> np.ndarray:
        return np.searchsorted(self._rows.fitted, self._rows.reference)

    def _refuse_chosen_rules(self) -> None:
        if isinstance(self._fitted_params["short_list"], list | tuple):
            raise InputError(
                "These rules were chosen after seeing every row, so no test of them is valid. "
                "Test the model that they came from."
            )
