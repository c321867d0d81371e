"""Format 1 of a saved model's JSON. Every later release must go on reading it.

These records are the format, whatever the classes that they are turned into. Change none of them:
a new field needs a default that means what files without it meant, and a higher `VERSION`.
"""

import sys
from typing import Annotated, Literal

from msgspec import Meta, Struct

FORMAT, VERSION = "shimengine model", 1

# The ranges also refuse NaN and infinity.
Finite = Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max)]
Number = Annotated[float, Meta(ge=-1e250, le=1e250)]  # sums of these stay finite
Size = Annotated[float, Meta(ge=0, le=1e250)]
Index = Annotated[int, Meta(ge=0, lt=2**31)]
Count = Annotated[int, Meta(ge=1, le=2**63 - 1)]
#: Ascending positions in the list of conditions.
Pattern = Annotated[tuple[Index, ...], Meta(min_length=1, max_length=64)]

Role = Literal["number", "category", "boolean", "date", "group", "ignore"]
Encoding = Literal["ramp", "threshold", "scale", "none", "mixed"]
ScaleName = Literal["plain", "sqrt", "log"]
SpreadKind = Literal["constant", "prediction", "rules"]
ColumnType = Literal["number", "integer", "boolean", "date", "text", "mixed"]


class Record(Struct, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Column(Record):
    name: str | int
    type: ColumnType
    categorical: bool = False


class Reading(Record):
    """How the training file was written, which settles doubts about a file of new rows."""

    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None


class Table(Record):
    layout: Literal["frame", "array", "sparse"]
    n_rows: Count
    n_columns: Count
    columns: tuple[Column, ...] = ()  # none for a sparse matrix
    reading: Reading | None = None


class Condition(Record):
    """As in the rules CSV."""

    column: str
    kind: Literal[
        "above",
        "at_most",
        "equal",
        "rising",
        "falling",
        "one_of",
        "none_of",
        "calendar",
        "missing",
        "present",
        "as_is",
    ]
    cut: Finite | None = None
    low: Finite | None = None
    high: Finite | None = None
    values: tuple[str, ...] | None = None
    label: str | None = None
    is_date: bool = False
    part: Literal["hour", "weekday", "month"] | None = None


class ColumnUse(Record):
    role: Role
    reason: str
    warning: str = ""


class Encoder(Record):
    encoding: Encoding
    columns: list[ColumnUse]
    conditions: list[Condition]
    heights: list[Annotated[float, Meta(ge=1e-3, le=1)]]


class Rules(Record):
    patterns: list[Pattern]
    coef: list[Number]
    intercept: Number


class SpreadTerms(Record):
    knots: Annotated[list[Number], Meta(min_length=2, max_length=64)]
    conditions: list[Index]
    centre: list[Number]
    coef: list[tuple[Number, Number]]


class Spread(Record):
    kind: SpreadKind
    pilot: Rules | None = None
    fence: Size | None = None
    terms: SpreadTerms | None = None


class Units(Record):
    scale: ScaleName
    shift: Size = 0.0
    floor: Size = 0.0
    low: Finite | None = None
    high: Finite | None = None
    whole: bool = False
    certain: bool = False


class Tried(Record):
    """A line of `cv_results_`. An error that overflowed is null."""

    encoding: Encoding
    max_order: Count | None
    lam: Size
    mse: Finite | None
    mse_se: Finite | None
    n_rules: Size
    loss: Finite | None = None
    loss_se: Finite | None = None


class Tuning(Record):
    """What the tuning rows chose. Coefficients here are for conditions at their heights."""

    lam: Size
    max_order: Count | None
    tuned: tuple[Literal["lam", "max_order", "encoding", "target_scale", "spread"], ...]
    untried_orders: tuple[Count, ...]
    units: Units
    spread: Spread
    fold_rules: list[Rules] | None
    tried: list[Tried] | None


class ShortList(Record):
    added_conditions: list[Condition]  # they follow the encoder's own, at height 1
    patterns: list[Pattern]
    spread: Spread
    fold_rules: list[Rules]


class Settings(Record):
    """The estimators' keywords. Their checks in `fit` apply to these values too."""

    max_order: Count | Literal["auto"] | None
    encoding: str
    roles: dict[str, Role] | None


class LassoSettings(Settings):
    lam: Finite | Literal["cv"]
    l2: Finite
    max_rules: Count | None
    guarantee: Literal["exact", "approximate"]
    max_rows: Count | None
    short_list: Count | tuple[tuple[Condition, ...], ...] | None
    crisp: bool


class RegressorSettings(LassoSettings):
    fit_intercept: bool
    loss: str
    loss_scale: Finite | None
    power: Finite | None
    epsilon: Finite | None
    target_scale: str
    spread: str
    bounds: tuple[Finite | None, Finite | None] | Literal["auto"] | None
    cover_by: str | int | None


class ClassifierSettings(LassoSettings):
    coverage: Literal["label", "overall"]


class SelectorSettings(Settings):
    n_rules: Count | Literal["cv", "aic"]
    fit_intercept: bool


class StepwiseSettings(SelectorSettings):
    criterion: str
    sigma: Finite | list[list[Finite]] | None
    max_rules: Count


class Target(Record):
    name: str
    labels: tuple[str, str] | None = None
    label_values: tuple[Finite, Finite] | None = None


class InUse(Record):
    """What followed from the settings and the tuning: `lam_`, `loss_scale_` and `epsilon_`."""

    lam: Size
    loss_scale: Finite | None
    epsilon: Finite | None


class Fit(Record):
    encoder: Encoder | None  # none for a sparse matrix whose columns are the conditions
    tuning: Tuning
    short_list: ShortList | None
    in_use: InUse
    rules: Rules  # the model, for conditions of height 1


class Model(Record, tag_field="kind"):
    pass


class Regressor(Model, tag="regressor"):
    defaults: Literal["paper", "auto", "one label"]
    settings: RegressorSettings
    target: Target
    fit: Fit


class Label(Record):
    value: str | bool | int | float
    text: str
    fit: Fit


class Calibration(Record):
    weights: list[list[Annotated[float, Meta(ge=-1e9, le=1e9)]]]
    offsets: list[Annotated[float, Meta(ge=-1e9, le=1e9)]]


class Classifier(Model, tag="classifier"):
    settings: ClassifierSettings
    target: Target
    labels: Annotated[list[Label], Meta(min_length=2, max_length=20)]
    calibration: Calibration


class Selector(Model):
    settings: SelectorSettings
    target: Target
    encoder: Encoder | None
    max_order: Count | None
    rules: Rules


class Screening(Selector, tag="screening"):
    pass


class Pursuit(Selector, tag="matching pursuit"):
    pass


class Stepwise(Selector, tag="stepwise"):
    settings: StepwiseSettings


class Document(Record):
    format: str
    version: int
    table: Table
    model: Regressor | Classifier | Screening | Pursuit | Stepwise
