"""Rules for a target of labels, with exact full conformal label sets."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import ClassifierMixin
from sklearn.metrics import accuracy_score
from sklearn.utils.validation import check_is_fitted

from shimengine.conformal.labels import label_p_values, least_p_value
from shimengine.conformal.sets import fewest_rows, rows_needed
from shimengine.errors import ShimWarning
from shimengine.estimators.cautions import warn_of_pitfalls
from shimengine.estimators.inputs import check_choice
from shimengine.estimators.label_models import in_turn
from shimengine.estimators.label_rules import ExplainedLabels
from shimengine.estimators.reporting import ReportedModel
from shimengine.tables.design import take_rows
from shimengine.tables.labels import label_table
from shimengine.tables.reading.notes import listing

COVERAGES = ("label", "overall")
#: New rows are ranked in blocks, whose refitted values fill about so many cells.
_BLOCK_CELLS = 4_000_000


class RuleClassifier(ClassifierMixin, ReportedModel, ExplainedLabels):
    """If-then rules for 2 to 20 labels, with calibrated chances and exact label sets.

    Each label gets a `RuleRegressor` of 1 for its rows and 0 for the rest; two labels share one.
    The models have the same reference rows. The other rows tune them, and calibrate the chances.

    Parameters
    ----------
    lam, max_order, l2, encoding, n_jobs, max_rules, roles, guarantee, max_rows
        As for `RuleRegressor`. Each label's model makes its own choices.
    coverage
        "label" covers the rows of each label at the stated rate. "overall" covers that share of
        all rows, with smaller sets, but may seldom cover a rare label.
    short_list, crisp
        Fit so many rules for each label, in place of the long models. `shorten` sets these.

    Attributes
    ----------
    classes_
        The labels, sorted.
    rules_
        Each label's rules, with a "label" column. Of two labels, only the second is listed.
    guarantee_, reference_rows_, notes_
        As for `RuleRegressor`.
    reference_counts_
        How many reference rows each label has.

    Examples
    --------
    >>> from shimengine import RuleClassifier, load_sample
    >>> X = load_sample("penguins")
    >>> y = X.pop("species")
    >>> model = RuleClassifier(max_order=1).fit(X, y)
    >>> model.classes_.tolist(), model.guarantee_
    (['Adelie', 'Chinstrap', 'Gentoo'], 'exact')
    """

    def __init__(
        self,
        lam: float | str = "cv",
        max_order: int | str | None = "auto",
        l2: float = 0.0,
        encoding: str = "mixed",
        n_jobs: int | None = None,
        *,
        coverage: str = "label",
        max_rules: int | None = None,
        roles: Mapping[Any, str] | None = None,
        guarantee: str = "exact",
        max_rows: int | None = 40_000,
        short_list: int | None = None,
        crisp: bool = False,
    ) -> None:
        self.lam = lam
        self.max_order = max_order
        self.l2 = l2
        self.encoding = encoding
        self.n_jobs = n_jobs
        self.coverage = coverage
        self.max_rules = max_rules
        self.roles = roles
        self.guarantee = guarantee
        self.max_rows = max_rows
        self.short_list = short_list
        self.crisp = crisp

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:
        """Find each label's rules, and calibrate the chances.

        Parameters
        ----------
        X, groups
            As for `RuleRegressor`.
        y
            One label for each row: text, True and False, or numbers.

        Returns
        -------
        self
            The fitted model.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> model.classes_.tolist()
        [False, True]
        """
        check_choice("coverage", self.coverage, COVERAGES)
        return warn_of_pitfalls(self._fit_labels(X, y, groups))

    def predict_proba(self, X: Any) -> np.ndarray:
        """The chance of each label. It is calibrated on held-out rows, and is an estimate.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        ndarray of shape (n_rows, n_labels)
            In the order of `classes_`. Each row adds up to 1.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> model.predict_proba(X[:2]).round().tolist()
        [[1.0, 0.0], [0.0, 1.0]]
        """
        return self._chances(X)

    def predict(self, X: Any) -> np.ndarray:
        """The most likely label of each row.

        Parameters
        ----------
        X
            Rows with the training columns.

        Returns
        -------
        ndarray of shape (n_rows,)
            Values of `classes_`.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> model.predict(X[:2]).tolist()
        [False, True]
        """
        places = self.predict_proba(X).argmax(axis=1)
        return self.classes_[places]

    def predict_labels(self, X: Any, alpha: float = 0.1) -> pd.DataFrame:
        """Each row's full conformal set of labels, which misses the truth with chance at most α.

        A set is empty where the row is untypical of every label. A label with too few reference
        rows for α is in every set, with a warning.

        Parameters
        ----------
        X
            Rows with the training columns.
        alpha
            The share of misses allowed: among each label's rows, unless `coverage` is "overall".

        Returns
        -------
        DataFrame
            A column "p(label)" of conformal p-values for each label, and "label_set": a tuple of
            the `classes_` whose p-value exceeds α. These p-values are not chances.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("penguins")
        >>> model = RuleClassifier(max_order=1).fit(X, X.pop("species"))
        >>> model.predict_labels(X[:1], alpha=0.1)["label_set"].tolist()
        [('Adelie',)]
        """
        X = self._new_rows(X)
        least = [least_p_value(alpha, count) for count in self._ranked_counts()]
        if note := self.rare_labels_note(alpha):
            warnings.warn(note, ShimWarning, stacklevel=2)
        p_values = self._p_values(X)
        table = label_table(p_values, p_values >= least, self._labels.texts, self.classes_.tolist())
        return table.set_axis(X.index) if isinstance(X, pd.DataFrame) else table

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of rows whose most likely label is right. Labels are read as in `fit`.

        Parameters
        ----------
        X, y
            Rows with the training columns, and their labels.
        sample_weight
            A weight for each row.

        Returns
        -------
        float
            The accuracy.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales") > 25
        >>> RuleClassifier().fit(X, y).score(X, y) > 0.9
        True
        """
        places = self.predict_proba(X).argmax(axis=1)
        return float(accuracy_score(self._labels.codes_of(y), places, sample_weight=sample_weight))

    def rare_labels_note(self, alpha: float = 0.1) -> str:
        """Which labels have too few reference rows to be ruled out, and what would help.

        Parameters
        ----------
        alpha
            The share of misses allowed.

        Returns
        -------
        str
            Empty if there is no such label.

        Examples
        --------
        >>> from shimengine import RuleClassifier, load_sample
        >>> X = load_sample("toy")
        >>> model = RuleClassifier().fit(X, X.pop("sales") > 25)
        >>> bool(model.rare_labels_note(0.01)), bool(model.rare_labels_note(0.5))
        (True, False)
        """
        check_is_fitted(self)
        counts = dict(zip(self._labels.texts, self._ranked_counts(), strict=True))
        rare = [f"“{text}” ({n})" for text, n in counts.items() if not rows_needed(alpha, n)]
        if not rare:
            return ""
        needs = f"At α = {alpha:g}, ruling out a label takes {fewest_rows(alpha)} reference rows"
        if self.coverage == "overall":
            return (
                f"{needs}. There are {len(self.reference_rows_)}, so every set holds every label. "
                "Add rows, or use a larger α."
            )
        return (
            f"{needs} of that label. With fewer, {listing(rare)} {'are' if rare[1:] else 'is'} in "
            "every set. Add such rows, use a larger α, or ask for overall coverage."
        )

    @property
    def notes_(self) -> tuple[str, ...]:
        """Sentences on what was left out of the fit, and on labels that are too rare at α = 0.1."""
        rare = self.rare_labels_note()
        notes = (note for model in self._own_models for note in model.notes_)
        return tuple(dict.fromkeys(filter(None, [*notes, rare])))

    def _ranked_counts(self) -> list[int]:
        """For each label, the number of reference rows that a new row is ranked among."""
        counts = self.reference_counts_.tolist()
        is_by_label = check_choice("coverage", self.coverage, COVERAGES) == "label"
        return counts if is_by_label else [sum(counts)] * len(counts)

    def _p_values(self, X: Any) -> np.ndarray:
        codes, n_labels = self._labels.codes[self.reference_rows_], len(self.classes_)
        step = max(1, _BLOCK_CELLS // (2 * (len(codes) + 1) * n_labels))

        def of_block(start: int) -> np.ndarray:
            values = self._refitted_values(take_rows(X, slice(start, start + step)))
            return label_p_values(values, codes, self._calibration.logits, self.coverage == "label")

        blocks = in_turn(of_block, range(0, X.shape[0], step))
        return np.concatenate([np.empty((0, n_labels)), *blocks])

    def _refitted_values(self, X: Any) -> np.ndarray:
        values = self._by_label(lambda model: model._refitted_values(X, self.n_jobs))
        if len(self.classes_) == 2:  # a response of 1 for one label is 0 for the other
            values[..., 0] = values[:, ::-1, :, 0].copy()
        return values

    def __str__(self) -> str:
        """Once fitted, what was chosen, and then `notes_`."""
        if not hasattr(self, "classes_"):
            return repr(self)
        summary = (
            f"{len(self.rules_):,} rule(s) for {len(self.classes_)} labels. Coverage is "
            f"{self.guarantee_}, {'overall' if self.coverage == 'overall' else 'for each label'}, "
            f"from {len(self.reference_rows_):,} reference row(s)."
        )
        return "\n".join([repr(self), summary, *self.notes_])
