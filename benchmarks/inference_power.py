"""False positives, power and interval lengths of selective tests, on the papers' simulations."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse, stats

from benchmarks.harness import Options, print_table
from shimengine import OMPRegressor, ScreeningRegressor, ShimRegressor, StepwiseRegressor
from shimengine.evaluation.splits import pooled_share

ALPHA = 0.05
Draw = Callable[[np.random.Generator, int], np.ndarray]
_SKEWED = stats.skewnorm(10)
#: Each has mean 0 and variance 1.
NOISES: dict[str, Draw] = {
    "Gaussian": lambda rng, n: rng.normal(size=n),
    "Laplace": lambda rng, n: rng.laplace(scale=0.5**0.5, size=n),
    "skewed": lambda rng, n: (_SKEWED.rvs(n, random_state=rng) - _SKEWED.mean()) / _SKEWED.std(),
    "t, 20 degrees": lambda rng, n: rng.standard_t(20, n) * 0.9**0.5,
}


@dataclass(frozen=True)
class Study:
    """A selector, and the data that it is tried on."""

    name: str
    model: Any
    shape: tuple[int, int]
    sparsity: float | None  # the share of zeros in binary columns; None for normal columns
    effects: dict[tuple[int, ...], float]
    sigma: float = 1.0

    def fit(self, rng: np.random.Generator, signal: bool, noise: Draw = NOISES["Gaussian"]) -> Any:
        """The model, fitted on a fresh data set."""
        if self.sparsity is None:
            Z = rng.normal(size=self.shape)
        else:
            Z = (rng.random(self.shape) > self.sparsity).astype(float)
        mean = sum(size * Z[:, pattern].prod(axis=1) for pattern, size in self.effects.items())
        y = signal * mean + self.sigma * noise(rng, len(Z))
        return self.model.fit(sparse.csr_array(Z), y)


def studies() -> list[Study]:
    """After Das et al. (lasso), Suzumura et al. (screening, OMP) and Sugiyama et al. (stepwise)."""
    tree = {"max_order": 3, "encoding": "none", "fit_intercept": False}
    flat = {**tree, "max_order": 1}
    three = {(0,): 0.5, (1, 2): -2.0, (3, 4, 5): 3.0}
    two: dict[tuple[int, ...], float] = {(0,): 0.25, (1,): 0.25}
    return [
        Study("lasso", ShimRegressor(lam=5.0, **tree), (100, 8), 0.8, three),
        Study("lasso, rare", ShimRegressor(lam=1.0, **tree), (400, 8), 0.95, three),
        Study("lasso, overfitted", ShimRegressor(lam=1.0, **tree), (400, 8), 0.8, three),
        Study("elastic net", ShimRegressor(lam=5.0, l2=1.0, **tree), (100, 8), 0.8, three),
        Study("screening", ScreeningRegressor(5, **tree), (100, 100), 0.6, {(0, 1, 2): 2.0}, 0.5),
        Study("OMP", OMPRegressor(3, **tree), (100, 30), 0.6, three, 0.5),
        Study("forward", StepwiseRegressor(3, "correlation", **flat), (100, 5), None, two),
        Study("forward, CV", StepwiseRegressor("cv", max_rules=3, **flat), (100, 5), None, two),
        Study("AIC", StepwiseRegressor("aic", sigma=1.0, **flat), (100, 10), None, two),
    ]


def _all_tests(model: Any, sigma: float) -> dict[str, Any]:
    tests = {name: model.selective_tests(sigma, ALPHA, name) for name in model.conditionings}
    return {**tests, "splitting": model.split_tests(sigma, ALPHA)}


def _share(hits: list[list[bool]]) -> str:
    """A rate and its standard error. The rules of one data set pass or fail together at times."""
    passed, tested = np.array([(sum(one_set), len(one_set)) for one_set in hits]).T
    rate, error = pooled_share(passed, tested)
    return f"{rate:.3f} ± {error:.3f}" if tested.any() else ""


def false_positives(study: Study, n_sets: int) -> dict[str, str]:
    """The share of rules that pass when there is no effect at all."""
    rng, passed = np.random.default_rng(1), defaultdict(list)
    for _ in range(n_sets):
        tests = _all_tests(study.fit(rng, signal=False), study.sigma)
        passed["naive"].append(list(tests["minimal"].table["p_naive"].dropna() <= ALPHA))
        for name, result in tests.items():
            passed[name].append(list(result.table["p_value"].dropna() <= ALPHA))
    return {"selector": study.name, **{name: _share(hits) for name, hits in passed.items()}}


def power(study: Study, n_sets: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """The share of true rules that are selected and pass, and their median interval length."""
    rng, passed, lengths = np.random.default_rng(2), defaultdict(list), defaultdict(list)
    for _ in range(n_sets):
        for name, result in _all_tests(study.fit(rng, signal=True), study.sigma).items():
            rows = result.table.loc[[p in study.effects for p in result.patterns]].dropna()
            missed = [False] * (len(study.effects) - len(rows))
            passed[name].append([*(rows["p_value"] <= ALPHA), *missed])
            lengths[name] += list(rows["ci_high"] - rows["ci_low"])
    return (
        {"selector": study.name, **{name: _share(hits) for name, hits in passed.items()}},
        {"selector": study.name, **{n: float(np.median(v)) for n, v in lengths.items() if v}},
    )


def robustness(study: Study, n_sets: int) -> dict[str, str]:
    """False positives under minimal conditioning when its assumptions fail."""
    rng, row = np.random.default_rng(3), {"selector": study.name}
    for name, noise in NOISES.items():
        sigma = None if name == "Gaussian" else study.sigma
        if "sigma" in study.model.get_params():
            study.model.set_params(sigma=sigma)
        passed = []
        for _ in range(n_sets):
            p_values = study.fit(rng, False, noise).test_rules(sigma, ALPHA)["p_value"]
            passed.append(list(p_values.dropna() <= ALPHA))
        row["Gaussian, σ estimated" if sigma is None else name] = _share(passed)
    return row


def run(options: Options) -> None:
    """Print the four tables. Each rate is followed by its standard error."""
    n_sets = 15 if options.quick else 400
    rows = [false_positives(study, n_sets) for study in studies()]
    print_table(f"False positives at α = {ALPHA}", rows)
    rates, lengths = zip(*(power(study, n_sets) for study in studies()), strict=True)
    print_table("Power: true rules that are selected and pass", rates)
    print_table("Median length of the true rules' 95% intervals", lengths)
    rows = [robustness(study, n_sets) for study in studies() if study.name in ("lasso", "AIC")]
    print_table(f"False positives at α = {ALPHA} when the assumptions fail", rows)
