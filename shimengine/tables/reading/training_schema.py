"""What a training table says about how to read new rows."""

from dataclasses import dataclass, field

import pandas as pd

from shimengine.errors import InputError
from shimengine.tables.cells import spelled_as

from .grid import Cells
from .notes import Notes, quoted_listing
from .options import Options

#: A key of `DataFrame.attrs`: these are only some of the training columns, in no special order.
UNORDERED = "columns_are_unordered"


@dataclass(frozen=True, eq=False)
class TrainingSchema:
    """A table that was read earlier. The default, an empty one, settles nothing."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    target: str | None = None

    def kind(self, name: str) -> str | None:
        """Whether the column held "text", or "values" such as numbers; None if it is new."""
        if (name := spelled_as(name, self.table.columns)) not in self.table.columns:
            return None
        return "values" if self.table[name].dtype.kind in "biufmM" else "text"

    def marks(self, options: Options) -> set[str]:
        """The decimal mark, if the table showed one and the new file is of the same make."""
        earlier = self.table.attrs.get("options", {})
        mark = earlier.get("decimal")
        if not mark or options.decimal or earlier["separator"] != options.separator:
            return set()
        # A point is also what a table of whole numbers reports.
        is_shown = mark == "," or (self.table.select_dtypes("float") % 1 > 0).any(axis=None)
        return {mark} if is_shown else set()

    def orders(self) -> set[str]:
        """The date order, if the table had one."""
        return {self.table.attrs.get("options", {}).get("date_order")} - {None}

    def name_columns(self, columns: list[Cells], notes: Notes) -> None:
        """Give the columns of a file without a header the table's names."""
        names = list(self.table.columns)
        if self.table.attrs.get(UNORDERED):
            raise InputError("The new rows have no header. Add one with the columns' names.")
        if not names:
            return
        if len(columns) != len(names):
            names = [name for name in names if name != self.target]
        if len(columns) != len(names):
            raise InputError(
                f"The new rows have no header and {len(columns)} column(s), but the training "
                f"table has {len(names)} besides the target. Add a header with its column names."
            )
        for cells, name in zip(columns, names, strict=True):
            cells.name = name
        notes.add(f"The columns were taken to be {quoted_listing(names)}, in that order.")
