"""Which columns and rules are more than luck: on reference rows, or allowing for the search."""

from shimengine.dashboard.page import open_page
from shimengine.dashboard.sections import labels, reference_tests, selection, significance
from shimengine.dashboard.settings import PAPERS
from shimengine.dashboard.widgets import lazy_tabs
from shimengine.dashboard.work import contained

REFERENCE, SELECTIVE = "Columns and a short list", "The papers' selective tests"

with open_page("Significance", "What is more than luck?") as view:
    labels.label_picker(view)
    model = view.settings.model
    tabs = (SELECTIVE, REFERENCE) if model == PAPERS else (REFERENCE, SELECTIVE)
    tab, place = lazy_tabs(f"significance-{model}", *tabs)
    with place:
        if tab == REFERENCE:
            reference_tests.show_tests(view)
        else:
            plan = selection.choose_plan(view.full)
            with contained():
                significance.show_tests(view.full, plan)
            significance.formula()
