"""What a check of the label sets found, as tidy tables."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from shimengine.conformal.sets import rows_needed
from shimengine.evaluation.labels import passes
from shimengine.evaluation.splits import coverage_figures, error_band
from shimengine.lazy import cached_property
from shimengine.tables.export import safe_csv

_CALIBRATION_BANDS = 10


class LabelTrial(NamedTuple):
    """Held-out rows and their answers. Labels are positions in `LabelCheck.labels`."""

    test: np.ndarray
    reference: np.ndarray
    best: np.ndarray
    commonest: np.ndarray  # among the rows that the model learned from
    p_values: np.ndarray
    probabilities: np.ndarray  # NaN from a model that gives none


@dataclass(frozen=True, eq=False)
class LabelCheck:
    """Accuracy, coverage, set sizes and calibration on held-out rows.

    `coverage_low` to `coverage_high` is a 95% band for `n_effective` independent trials.

    Attributes
    ----------
    alpha, n_splits, train_size, test_size
        The settings of `check_labels`, as resolved.
    notes
        What a reader should know about this run, in sentences.
    labels
        The labels as text, in the order of the tables.
    covers_each_label
        Whether the model promises its coverage for each label, or only over all rows.

    Examples
    --------
    >>> from shimengine import RuleClassifier, check_labels, load_sample
    >>> X = load_sample("penguins")
    >>> y = X.pop("species")
    >>> check = check_labels(X, y, RuleClassifier(lam=1, max_order=1), n_splits=1)
    >>> check.by_label["label"].tolist()
    ['Adelie', 'Chinstrap', 'Gentoo']
    """

    alpha: float
    n_splits: int
    train_size: int
    test_size: int
    notes: tuple[str, ...]
    labels: tuple[str, ...]
    covers_each_label: bool
    _codes: np.ndarray = field(repr=False)  # of every row in the table
    _groups: np.ndarray = field(repr=False)  # without groups, each row is its own
    _trial: LabelTrial = field(repr=False)  # all the splits, joined

    def at(self, alpha: float) -> "LabelCheck":
        """The same run, read at another α. Nothing is refitted.

        Parameters
        ----------
        alpha
            The share of misses allowed.

        Returns
        -------
        LabelCheck
            A copy whose tables are for this α.

        Examples
        --------
        >>> from shimengine import RuleClassifier, check_labels, load_sample
        >>> X = load_sample("penguins")
        >>> y = X.pop("species")
        >>> check = check_labels(X, y, RuleClassifier(lam=1, max_order=1), n_splits=1)
        >>> check.at(0.2).summary["nominal"].tolist()
        [0.8]
        """
        rows_needed(alpha, self.train_size)  # refuses a bad α
        return replace(self, alpha=float(alpha))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row. `accuracy_commonest` is that of always guessing the commonest label."""
        commonest = float(np.mean(self._trial.commonest == self._actual))
        figures = self._figures(np.ones(len(self._actual), bool), self._trial.reference)
        return pd.DataFrame([figures | {"accuracy_commonest": commonest}])

    @cached_property
    def by_label(self) -> pd.DataFrame:
        """Accuracy, coverage and mean set size on the rows that have each label."""
        reference, rows = self._trial.reference, []
        for code, label in enumerate(self.labels):
            ranked = reference[(self._codes[reference] == code) | (not self.covers_each_label)]
            rows.append({"label": label} | self._figures(self._actual == code, ranked))
        return pd.DataFrame(rows)

    @cached_property
    def confusion(self) -> pd.DataFrame:
        """Counts, with a row for each actual label and a column for each predicted one."""
        counts = np.zeros((len(self.labels),) * 2, int)
        np.add.at(counts, (self._actual, self._trial.best), 1)
        axes = (pd.Index(self.labels, name=name) for name in ("actual", "predicted"))
        return pd.DataFrame(counts, *axes)

    @cached_property
    def by_size(self) -> pd.DataFrame:
        """How many sets hold no label, one, and so on."""
        counts = np.bincount(self._kept.sum(axis=1), minlength=len(self.labels) + 1)
        sizes = {"size": range(len(counts)), "n_test": counts, "share": counts / counts.sum()}
        return pd.DataFrame(sizes)

    @cached_property
    def calibration(self) -> pd.DataFrame:
        """In bands of stated probability, how often the label was the true one, with a 95% band.

        All labels are pooled; of two, only the second counts. Empty without probabilities.
        """
        counted = slice(int(len(self.labels) == 2), None)
        stated, is_true = self._trial.probabilities[:, counted], self._is_true[:, counted]
        bands = np.minimum(np.floor(stated * _CALIBRATION_BANDS), _CALIBRATION_BANDS - 1)
        rows = []
        for band in np.unique(bands[~np.isnan(bands)]):
            among = bands == band
            n_units = len(np.unique(self._groups[self._trial.test[among.any(axis=1)]]))
            observed = float(is_true[among].mean())
            limits = error_band(observed, n_units)
            rows.append((stated[among].mean(), observed, *limits, int(among.sum())))
        names = ["probability", "observed", "observed_low", "observed_high", "n_test"]
        return pd.DataFrame(rows, columns=names)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """Every held-out prediction. `row` is a position in X, counted from 0."""
        names = np.array(self.labels, object)
        return pd.DataFrame(
            {"row": self._trial.test, "actual": names[self._actual]}
            | {"prediction": names[self._trial.best], "covered": self._kept[self._is_true]}
            | {"label_set": [tuple(names[kept]) for kept in self._kept]}
        )

    def to_csv(self) -> bytes:
        """All the tables but `rows` as one CSV file, whose `table` column says which.

        Returns
        -------
        bytes
            The CSV file.

        Examples
        --------
        >>> from shimengine import RuleClassifier, check_labels, load_sample
        >>> X = load_sample("penguins")
        >>> y = X.pop("species")
        >>> check = check_labels(X, y, RuleClassifier(lam=1, max_order=1), n_splits=1)
        >>> check.to_csv().decode("utf-8-sig").split(",")[:3]
        ['table', 'label', 'predicted']
        """
        names = ("summary", "by_label", "by_size", "calibration")
        tables = {name: getattr(self, name) for name in names}
        counts = self.confusion.rename_axis(index="label").stack()
        tables["confusion"] = counts.rename("n_test").reset_index()
        joined = pd.concat([t.assign(table=name).astype(object) for name, t in tables.items()])
        first = ["table", "label", "predicted"]
        return safe_csv(joined[first + [name for name in joined if name not in first]])

    @cached_property
    def _actual(self) -> np.ndarray:
        return self._codes[self._trial.test]

    @cached_property
    def _is_true(self) -> np.ndarray:
        return self._actual[:, None] == np.arange(len(self.labels))

    @cached_property
    def _kept(self) -> np.ndarray:
        return passes(self._trial.p_values, self.alpha)

    def _figures(self, among: np.ndarray, ranked: np.ndarray) -> dict[str, Any]:
        uses = self._groups[self._trial.test[among]], self._groups[ranked]
        means = {"accuracy": self._trial.best == self._actual, "mean_size": self._kept.sum(axis=1)}
        return (
            {"nominal": 1 - self.alpha}
            | coverage_figures(self._kept[self._is_true][among], *uses)
            | {name: pd.Series(values[among]).mean() for name, values in means.items()}
        )
