"""The table of predictions, filled in piece by piece so that it can be shown or stopped early."""

import time

import pandas as pd

from shimengine.evaluation.labels import Model, gives_labels
from shimengine.evaluation.predictions import predictions_table
from shimengine.progress import current_watcher, watching

#: Pieces double until one takes this long, or this share of the time so far. A stop loses one.
_PIECE_SECONDS, _PIECE_SHARE = 1.0, 0.05


class Batch:
    """Every row has its prediction and flags at once. `fill` adds the sets, from the top down."""

    def __init__(self, model: Model, rows: pd.DataFrame, alpha: float) -> None:
        self.model, self.rows, self.alpha = model, rows, alpha
        points = {"prediction": model.predict(rows), "flags": model.flags(rows)}
        self.points = pd.DataFrame(points, rows.index)
        # By first row, so that a fill which overlaps a cancelled one cannot add a row twice.
        self._pieces: dict[int, pd.DataFrame] = {}

    @property
    def n_done(self) -> int:
        """How many rows have their set."""
        return sum(map(len, self._finished()))

    def fill(self) -> "Batch":
        """Work out the sets that are still missing, and report the time left."""
        watcher, size, began = current_watcher(), 1, time.monotonic()
        while (first := self.n_done) < len(self.rows):
            rows, started = self.rows.iloc[first : first + size], time.monotonic()
            with watching(watcher.muted()):
                with_sets = not gives_labels(self.model)
                piece = predictions_table(self.model, rows, self.alpha, with_sets=with_sets)
            self._pieces.setdefault(first, piece)
            seconds, n_done, n_rows = time.monotonic() - started, self.n_done, len(self.rows)
            stage = f"{n_done:,} of {n_rows:,} rows"
            if seconds < max(_PIECE_SECONDS, _PIECE_SHARE * (started - began)):
                size *= 2
            if time.monotonic() - began > _PIECE_SECONDS:  # the first pieces are mostly overhead
                stage += f", about {_roughly((n_rows - n_done) * seconds / len(rows))} left"
            watcher.report(stage, n_done / n_rows)
        return self

    def table(self) -> tuple[pd.DataFrame, int]:
        """`predictions_table` with gaps where sets are missing, and how many rows have theirs."""
        pieces = self._finished()
        n_done = sum(map(len, pieces))
        if n_done < len(self.rows) or not pieces:
            pieces.append(self.points.iloc[n_done:])
        return pd.concat(pieces), n_done

    def _finished(self) -> list[pd.DataFrame]:
        pieces, first = [], 0
        while first in self._pieces:
            pieces.append(self._pieces[first])
            first += len(pieces[-1])
        return pieces


def _roughly(seconds: float) -> str:
    return f"{max(seconds, 1):.0f} s" if seconds < 90 else f"{seconds / 60:,.0f} min"
