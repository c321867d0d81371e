"""What the commands do differently for a target of labels."""

from argparse import Namespace
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from shimengine.cli.arguments import flag_of, given
from shimengine.errors import InputError
from shimengine.estimators.classifier import RuleClassifier
from shimengine.evaluation.predictions import predictions_table
from shimengine.tables.cells import label_of
from shimengine.tables.labels import reads_as_labels


def wants_labels(y: pd.Series, arguments: Namespace) -> bool:
    """Unless told, words and two values are labels. The papers' model takes two as 0 and 1."""
    if arguments.target_kind != "auto":
        return bool(arguments.target_kind == "labels")
    is_papers = arguments.defaults == "paper" and "coverage" not in given(arguments, "model")
    return reads_as_labels(y, 3 if is_papers else 2)


def classifier(settings: dict[str, Any], target: str, arguments: Namespace) -> RuleClassifier:
    """The model, unless a flag was given that only a number can use."""
    for_numbers = settings.keys() - RuleClassifier().get_params().keys()
    refuse_flags_for_numbers(for_numbers | given(arguments, "answer").keys(), target)
    return RuleClassifier(**settings)


def refuse_flags_for_numbers(keywords: Iterable[str], target: str) -> None:
    if stray := sorted(keywords):
        flag = flag_of(stray[0])
        raise InputError(
            f"“{target}” is predicted as labels, and {flag} is for numbers. Drop that flag, or "
            "for a target of numbers fit with --target-kind number."
        )


def fit_notes(model: RuleClassifier) -> Iterator[str]:
    """What was fitted, and how far the guarantee holds."""
    yield f"{len(model.rules_):,} rule(s) for {len(model.classes_)} labels."
    scope = "overall" if model.coverage == "overall" else "for each label"
    yield f"Coverage is {model.guarantee_}, {scope}."
    rare = model.rare_labels_note()  # `predict` warns of these at the α that was asked for
    yield from (note for note in model.notes_ if note != rare)


def label_answers(model: RuleClassifier, new: pd.DataFrame, alphas: list[float]) -> pd.DataFrame:
    """The table of predictions as text, with a further set for each α after the first."""
    answers = predictions_table(model, new, alphas[0])
    sets = {"label_set": answers["label_set"]}
    for alpha in alphas[1:]:
        sets[f"label_set({alpha:.15g})"] = model.predict_labels(new, alpha)["label_set"]
    texts = {name: [" | ".join(map(label_of, kept)) for kept in sets[name]] for name in sets}
    return answers.assign(prediction=answers["prediction"].map(label_of), **texts)
