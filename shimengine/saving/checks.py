"""The limits on a saved model, and the error for one that does not add up."""

from typing import Any

import msgspec

from shimengine.errors import InputError, LimitError

MAX_JSON_BYTES = 50_000_000
MAX_EXTRA_BYTES, MAX_EXTRA_DEPTH = 5_000_000, 32
MAX_SPARSE_COLUMNS = 1_000_000
#: Of the rows in use, times their conditions or rules.
MAX_DESIGN_CELLS = 500_000_000
MAX_FOLDS = 20


class Damaged(InputError):
    """A saved model cannot be what this program wrote."""

    def __init__(self, cause: object) -> None:
        self.cause = str(cause)[:300].rstrip(".")
        super().__init__(
            f"The saved model is damaged or incomplete: {self.cause}. "
            "Copy or download the file again, or fit and save the model again."
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (str(self),)


def require(holds: Any, fault: str) -> None:
    if not holds:
        raise Damaged(fault)


def at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise LimitError(
            f"A saved model may have at most {limit:,} {what}, and this one has {count:,}. "
            "Fit on fewer rows or columns, and save that model."
        )


def fields_of(record: msgspec.Struct) -> dict[str, Any]:
    return msgspec.structs.asdict(record)
