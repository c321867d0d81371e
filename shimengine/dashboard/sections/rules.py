"""The model's rules as a list to filter, tick and export."""

from collections.abc import Iterable
from html import escape

import streamlit as st

from shimengine.dashboard.memory import Memory
from shimengine.dashboard.sections.exports import other_formats, ticks_of
from shimengine.dashboard.sections.overview import how_effects_combine
from shimengine.dashboard.sections.refit import refit_ticked
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import download, fit_notes, paged
from shimengine.plots.scale import ON_SCALE, rule_effect
from shimengine.plots.text import number, shortened

_PAGE_SIZE = 30
_HEADING = (
    '<div class="rule head"><span></span><span>Rule</span><span>Effect</span>'
    "<span>Support</span><span>Importance</span></div>"
)


def rule_list(view: View) -> None:
    """The rules that pass the filter, the marked one and then the most important first."""
    model, ticks = view.model, ticks_of(view)
    wordings = model.rules_["rule"].tolist()
    if not wordings:
        constant = number(model.units_.predictions(model.intercept_))
        st.info(
            f"The model has no rules, and predicts {plain(constant)} for every "
            "case. Lower λ to let some in; if λ was chosen for you, none helped on held-out rows."
        )
        fit_notes(view)
        return
    baseline = number(model.units_.scale.inverse(model.intercept_))
    st.markdown(
        f"{'A prediction' if view.label is None else 'The score'} of **{plain(view.outcome)}** "
        f"starts at **{baseline}**, and "
        f"{how_effects_combine(view)}. "
        f"The model has {counted(len(wordings), 'rule')}."
    )
    fit_notes(view)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        shown = _filtered(view, wordings)
        ticked = [position for position in view.styles.ranking if ticks.get(wordings[position])]
        _buttons(view, ticks, [wordings[position] for position in shown], ticked)
    refit_ticked(view, ticked)
    rule_picker(view)
    shown.sort(key=lambda position: wordings[position] != view.rule)  # so that it is in sight
    how_to_read(view)
    lines = st.container(key="rule-list")
    lines.html(_HEADING)
    positions = paged(view.memory, "rules page", shown, _PAGE_SIZE)
    for position in positions:
        with lines.container(horizontal=True, wrap=False, vertical_alignment="center"):
            label = f"Tick {view.styles[model.patterns_[position]].tag}"
            help = "Include this rule in the download of ticked rules."
            ticks.control(
                st.checkbox,
                label,
                wordings[position],
                False,
                label_visibility="collapsed",
                help=help,
            )
            st.html(_line(view, position))
    if not shown:
        st.info("No rule has all of those words. Clear the filter to see every rule.")


def rule_preview(view: View, positions: Iterable[int] | None = None) -> None:
    """The rules at `positions`, or all by importance, with no controls."""
    with st.container(key="rule-list-preview"):
        st.html(_HEADING)
        for position in view.styles.ranking if positions is None else positions:
            st.html(_line(view, position))


def how_to_read(view: View) -> None:
    """The key to a list of rules."""
    model, slopes = view.model, ""
    if any(map(model.encoder_.describe_step, model.patterns_)):
        slopes = (
            "A condition with *per* is a slope: “per 10 above 20, up to 50” gives the effect once "
            "at 30, and three times from 50 on. For support, a row part-way along counts in part. "
        )
    st.caption(
        f"**Support** is the share of rows on which a rule holds. {slopes}**Importance** is how "
        f"much a rule moves predictions across the table{ON_SCALE[model.target_scale_]}. Rules "
        "describe the table: they do not show what causes what."
    )


def _filtered(view: View, wordings: list[str]) -> list[int]:
    words = view.memory.control(
        st.text_input,
        "Filter",
        "rule filter",
        "",
        placeholder="A column or a category",
        help="Show only the rules that contain all of these words.",
    )
    wanted = words.casefold().split()
    return [i for i in view.styles.ranking if all(w in wordings[i].casefold() for w in wanted)]


def _buttons(view: View, ticks: Memory, shown: list[str], ticked: list[int]) -> None:
    def tick(rules: Iterable[str], value: bool) -> None:
        for rule in rules:
            ticks.set(rule, value)

    model, wordings = view.model, view.model.rules_["rule"].tolist()
    st.button("Tick all", on_click=tick, args=(shown, True), help="Tick what passes the filter.")
    st.button("Untick all", on_click=tick, args=(wordings, False), help="Remove every tick.")
    download(
        f"Download {len(ticked)} ticked",
        lambda: model.export_rules(selected=ticked),
        "ticked_rules.csv",
        help="The baseline and the ticked rules, as CSV.",
        disabled=not ticked,
        type="primary",
    )
    help = "The whole model as CSV, which is enough to rebuild every prediction."
    help = help if view.label is None else "The rules of every label, as CSV."
    download("Download all", view.predictor.export_rules, "rules.csv", help=help)
    other_formats(view)


def _line(view: View, position: int) -> str:
    """One rule as HTML. The user's text is escaped, and nothing here is read as Markdown."""
    rules, style = view.model.rules_, view.styles[view.model.patterns_[position]]
    rule, paint = rules.iloc[position], f"background:{style.colour}"
    share = rule["importance"] / (rules["importance"].max() or 1.0)
    support = f"{rule['support']:.0%}" if 0 <= rule["support"] <= 1 else number(rule["support"], 3)
    effect, _, step = escape(rule_effect(view.model, position)).partition(" ")
    return (
        f'<div class="rule{" marked" * style.is_marked}">'
        f'<span><span class="swatch" style="{paint}"></span>{style.tag}</span>'
        f'<span><span class="word">IF</span> {_dressed(rule["rule"])}</span>'
        f'<span><span class="word">THEN</span> <b>{effect}</b> '
        f'<span class="detail">{step}</span></span>'
        f'<span data-name="Support">{support}</span>'
        f'<div data-name="Importance">{number(rule["importance"], 3)}'
        f'<div class="bar" style="{paint};width:{share:.0%}"></div></div></div>'
    )


def _dressed(wording: str) -> str:
    """The wording as HTML."""
    return escape(wording).replace(" AND ", ' <span class="word">AND</span> ')


def rule_picker(view: View) -> None:
    """The control for the rule that every page marks."""
    patterns, wordings = view.model.patterns_, view.model.rules_["rule"].tolist()
    names = {wordings[i]: view.styles.name(patterns[i]) for i in view.styles.ranking}
    view.memory.control(
        st.selectbox,
        "Mark a rule",
        "rule",
        None,
        options=list(names),
        index=None,
        format_func=lambda rule: shortened(names.get(rule, ""), 110),
        placeholder="None",
        help="Make one rule stand out, on this page and on all the others.",
    )
