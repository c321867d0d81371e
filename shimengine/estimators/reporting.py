"""The method that writes a report. The work is done above this layer, in `shimengine.report`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sklearn.utils.validation import check_is_fitted

from shimengine.files import Destination, write_bytes


class ReportedModel:
    """A model with conformal sets, which a report describes."""

    def export_report(
        self: Any,
        path: Destination = None,
        *,
        alpha: float = 0.1,
        selected: Iterable[int] | None = None,
        cases: Any = None,
        pins: Mapping[str, Mapping[str, Any]] | None = None,
        check: Any = True,
        notes: Sequence[str] = (),
    ) -> bytes:
        """One HTML file on the data, accuracy, rules and guarantee, which opens offline and prints.

        Parameters
        ----------
        path
            As for `export_rules`.
        alpha
            The share of misses allowed.
        selected
            The rules to list. By default, all of a short list, or a long model's leading ones.
        cases
            Up to 100 rows with the training columns, to predict and explain under their index.
        pins
            Earlier results to show as they are, as name -> heading -> text.
        check
            True measures accuracy and coverage, by refitting on up to five splits of the training
            table. False leaves that out. A result of `check_intervals` or `check_labels` for this
            model is used as it is.
        notes
            Sentences on the data, such as where it came from.

        Returns
        -------
        bytes
            The HTML file.

        Examples
        --------
        >>> from shimengine import ShimRegressor, load_sample
        >>> X = load_sample("toy")
        >>> y = X.pop("sales")
        >>> model = ShimRegressor(lam=20, max_order=2, encoding="none").fit(X, y)
        >>> b"sunny AND weekend" in model.export_report(cases=X[:1])
        True
        """
        from shimengine.report.document import report_html  # it imports the estimators

        check_is_fitted(self)
        html = report_html(self, alpha, selected, cases, pins, check, notes)
        return write_bytes(html.encode(errors="replace"), path)
