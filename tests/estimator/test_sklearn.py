import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from shimengine import RuleClassifier, RuleRegressor, ShimRegressor


@pytest.mark.filterwarnings("ignore::shimengine.ShimWarning")
@parametrize_with_checks(
    [
        RuleClassifier(),
        RuleRegressor(),
        ShimRegressor(),
        ShimRegressor(lam=0.5, max_order=1, encoding="none"),
    ]
)
def test_estimator_checks(estimator, check):
    check(estimator)
