"""Each column's role, with the reason for it, and a control to change it."""

import pandas as pd
import streamlit as st

from shimengine.dashboard import work
from shimengine.dashboard.controls import bound
from shimengine.dashboard.screen import is_narrow
from shimengine.dashboard.text import counted, plain
from shimengine.dashboard.view import View
from shimengine.dashboard.widgets import paged
from shimengine.errors import InputError
from shimengine.tables.columns import ColumnProfile, profile_columns

_NAMES = {
    "number": "Number",
    "category": "Category",
    "boolean": "Yes or no",
    "date": "Date",
    "group": "Group",
    "ignore": "Set aside",
}
_PAGE_SIZE = 15
_MAX_WARNINGS = 5


def column_warnings(view: View) -> None:
    """Say which columns deserve a second look, and which were set aside."""
    profiles = profiles_of(view)
    warned = [f"**{plain(p.name)}**: {plain(p.warning)}" for p in profiles if p.warning]
    aside = [f"**{plain(p.name)}**: {plain(p.reason)}" for p in profiles if p.role == "ignore"]
    if warned:
        st.warning(_listed("Check these columns.", warned), icon=":material/warning:")
    if aside:
        st.info(
            _listed(f"Set aside: {counted(len(aside), 'column')}.", aside), icon=":material/info:"
        )


def _listed(heading: str, items: list[str]) -> str:
    more = [f"and {len(items) - _MAX_WARNINGS:,} more"] * (len(items) > _MAX_WARNINGS)
    return "\n- ".join([heading, *items[:_MAX_WARNINGS], *more])


def role_editor(view: View) -> None:
    """One line for each column."""
    profiles = paged(view.memory, "columns page", profiles_of(view), _PAGE_SIZE)
    with st.container(key="column-list"):
        for profile in profiles:
            _role_line(view, profile)


def _role_line(view: View, profile: ColumnProfile) -> None:
    name, memory = profile.name, view.memory
    line = st.container(horizontal=True, vertical_alignment="center", gap="xsmall")
    line.markdown(f"**{plain(name)}**", width=170 if is_narrow() else 210)
    bound(
        line.selectbox,
        f"Role of {plain(name)}",
        memory.key(f"role/{name}"),
        profile.role,
        lambda role: memory.set("roles", {**memory.get("roles", {}), name: role}),
        options=list(_NAMES),
        format_func=_NAMES.get,
        label_visibility="collapsed",
        width=150,
        help="How this column is turned into conditions. **Group** marks rows that repeat a "
        "person or a site: intervals then hold for a new one.",
    )
    is_counted = profile.role == "boolean" or profile.reason.startswith(f"{profile.n_distinct} ")
    facts = "" if is_counted else f" {counted(profile.n_distinct, 'different value')}."
    facts += f" {counted(profile.n_missing, 'empty cell')}." * bool(profile.n_missing)
    warning = f" :orange[{plain(profile.warning)}]" if profile.warning else ""
    line.markdown(f":small[{plain(profile.reason)}{facts}{warning}]", width="stretch")


def profiles_of(view: View) -> list[ColumnProfile]:
    """Without the target: `sections.pitfalls` warns of a column that gives it away."""
    X, roles, encoding = view.data.X, view.roles, view.settings.encoding
    key = view.data_key, encoding == "mixed"  # which can use more categories
    return work.run("roles", key, lambda: _profile(X, roles, encoding), label="Reading columns")


def _profile(X: pd.DataFrame, roles: dict[str, str], encoding: str) -> list[ColumnProfile]:
    try:
        return profile_columns(X, None, roles, encoding=encoding)
    except InputError:  # every column must still be listed, so that the culprit can be set aside
        return [_profile_one(X[name], roles.get(name)) for name in X.columns]


def _profile_one(column: pd.Series, role: str | None) -> ColumnProfile:
    name = str(column.name)
    try:
        return profile_columns(column.to_frame(), None, {name: role} if role else None)[0]
    except InputError as error:
        counts = int(column.isna().sum()), column.nunique()
        return ColumnProfile(name, role or "number", "Cannot be used.", str(error), *counts)
