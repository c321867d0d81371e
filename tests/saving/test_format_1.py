"""Files of format 1, written once and kept for good. Each holds the answers that it then gave."""

from pathlib import Path

import numpy as np
import pytest

from shimengine import RuleClassifier, ShimRegressor
from shimengine.saving import read_saved, training_rows

FOLDER = Path(__file__).parent / "format_1"


def answers_of(model):
    rows = training_rows(model)[0][:3]
    found = {"explain": model.explain(rows)}
    if isinstance(model, RuleClassifier):
        found["chances"] = model.predict_proba(rows)
        found["p"] = model.predict_labels(rows).drop(columns="label_set")
    elif isinstance(model, ShimRegressor):
        found |= {"predict": model.predict(rows), "ends": model.predict_interval(rows, 0.2)}
        found["held out"] = model.held_out_predictions()[:3]
    else:
        found |= {"predict": model.predict(rows), "p": model.test_rules()["p_value"]}
    return {name: np.asarray(values, float).tolist() for name, values in found.items()}


@pytest.mark.filterwarnings("error:Solved again")
@pytest.mark.parametrize("name", ["regressor", "short_list", "classifier", "selector"])
def test_a_kept_file_gives_the_answers_that_it_gave(name):
    model, expected = read_saved(FOLDER / f"{name}.shim")
    found = answers_of(model)
    assert found.keys() == expected.keys()
    for question in expected:
        np.testing.assert_allclose(found[question], expected[question], rtol=1e-6, atol=1e-9)
