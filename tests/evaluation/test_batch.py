import pandas as pd
import pytest

from shimengine import Cancelled, ShimRegressor, Watcher, load_sample, watching
from shimengine.dashboard.sections.batch import results_of
from shimengine.evaluation.batch import Batch
from shimengine.evaluation.predictions import predictions_table


@pytest.mark.parametrize("has_labels", [False, True])
def test_a_stopped_batch_keeps_its_finished_rows_and_goes_on_from_there(has_labels):
    X = load_sample("toy")
    y = X.pop("sales")
    y = (y > 25).map({True: "busy", False: "quiet"}) if has_labels else y
    model = ShimRegressor(lam=1 if has_labels else 20, max_order=2, encoding="none").fit(X, y)
    rows, column = X[40:10:-1], "label_set" if has_labels else "set"
    whole = predictions_table(model, rows, 0.1, with_sets=not has_labels)
    batch, stages = Batch(model, rows, 0.1), []
    assert results_of(batch)["prediction"].tolist() == pytest.approx(whole["prediction"].tolist())

    def stop_soon(stage, fraction):
        if fraction > 0.1:
            watcher.cancel()

    with watching(Watcher(stop_soon)) as watcher, pytest.raises(Cancelled):
        batch.fill()
    n_done, stopped = batch.n_done, results_of(batch)
    assert 3 < n_done < 30
    assert stopped[column].notna().tolist() == [row < n_done for row in range(30)]
    assert stopped["flags"].str.contains("not yet").equals(stopped[column].isna())

    with watching(Watcher(lambda stage, _: stages.append(stage))):
        table, n_rows = batch.fill().table()
    assert stages[0].startswith(f"{n_done + 1} of 30 rows") and n_rows == 30
    pd.testing.assert_frame_equal(*(t.drop(columns="set", errors="ignore") for t in (table, whole)))
    pd.testing.assert_frame_equal(results_of(batch)[:n_done], stopped[:n_done], check_dtype=False)
