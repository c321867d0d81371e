"""The samples on offer: those that ship as files, and one that is generated for teaching."""

import pandas as pd

from shimengine.evaluation.pruning import pruning_table
from shimengine.tables import samples

BILLION = "billion"
SAMPLES = {
    **samples.SAMPLES,
    BILLION: samples.Sample(
        key=BILLION,
        title="A billion patterns (synthetic)",
        description="100 generated rows of thirty 0/1 columns, 40% of them 0, and a standardised "
        "target. Up to order 25 they make over a billion patterns: see the Pattern tree page.",
        target="y",
        synthetic=True,
        credit="The pruning experiment of Das, Ndiaye and Takeuchi.",
        settings={"lam": 1.0, "encoding": "none", "max_order": 25},
    ),
}


def load_sample(key: str) -> pd.DataFrame:
    """Read or generate one of `SAMPLES`."""
    return pruning_table() if key == BILLION else samples.load_sample(key)


def typical_row(inputs: pd.DataFrame) -> int:
    """The row, counted from 1, that lies nearest to every column's median or commonest value.

    A number's distance is in standard deviations. Another category counts as 1, and a gap as 2.
    """
    distances = {}
    for name, column in inputs.items():
        if column.dtype.kind in "iuf":
            distance = (column - column.median()).abs() / (column.std() or 1.0)
        else:
            distance = (column != column.mode().iloc[0]).astype(float)
        distances[name] = distance.mask(column.isna(), 2.0)
    return int((pd.DataFrame(distances) ** 2).sum(axis=1).argmin()) + 1
