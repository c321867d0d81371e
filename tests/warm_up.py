"""Fill the cache of compiled kernels, so that parallel test workers only have to load it."""

from unittest import mock

from shimengine import ShimRegressor, load_sample
from shimengine.conformal import tableau_costs


def main():
    table = load_sample("toy")
    X, y = table.drop(columns="sales"), table["sales"]
    model = ShimRegressor().fit(X, y)
    model.predict_interval(X[:1])
    model.tau_path(X[:1]).trace()
    model.test_rules()
    ShimRegressor(guarantee="exact").fit(X, y)
    with mock.patch.object(tableau_costs, "row_walk", lambda fit: 1e12):  # as if a tableau paid
        model.predict_interval(X)


if __name__ == "__main__":
    main()
