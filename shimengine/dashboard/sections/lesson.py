"""The guided lesson: one step at a time, on a sample of its own, whatever table is in use."""

import streamlit as st

from shimengine.dashboard import links, work
from shimengine.dashboard.memory import VISITOR
from shimengine.dashboard.page import pages
from shimengine.dashboard.sections.lesson_steps import MEMORY, SAMPLE, STEPS, prepare
from shimengine.dashboard.widgets import chart


def choose_step() -> int:
    """The heading, with Back and Next. Steps are counted from 1."""
    step = min(links.take("step", MEMORY.get("step", 1)), len(STEPS))
    MEMORY.set("step", step)
    links.of_page()["step"] = step
    with st.container(horizontal=True, vertical_alignment="center", key="lesson-heading"):
        st.title(list(STEPS)[step - 1], anchor=False)
        st.markdown(f"Step {step} of {len(STEPS)}", width="content")
        for label, to in (("Back", step - 1), ("Next", step + 1)):
            st.button(
                label,
                type="primary" if to > step else "secondary",
                disabled=not 1 <= to <= len(STEPS),
                on_click=MEMORY.set,
                args=("step", to),
                help=f"Go to the {'next' if to > step else 'previous'} step.",
            )
    return step


def show_step(step: int) -> None:
    """The sentence, the thing to try and the picture."""
    lesson = work.run("lesson", SAMPLE.key, prepare, label="Fitting the lesson's sample")
    question, draw = list(STEPS.items())[step - 1]
    answer = st.container(key="answer")
    with st.container(key="lesson-task"):
        sentence, figure = draw(lesson)
    answer.markdown(sentence)
    chart(figure, f"lesson-{step}", f"The picture for: {question}")


def about_sample() -> None:
    """What the table is, and the way to it on the other pages."""
    st.caption(f"{SAMPLE.title}: {SAMPLE.description}")
    if st.button(
        "Explore this sample",
        icon=":material/arrow_forward:",
        icon_position="right",
        type="tertiary",
        help="Open it on the τ-path page. Your own table stays on offer in the sidebar.",
    ):
        VISITOR.set("source", SAMPLE.key)
        st.switch_page(pages()["τ-path"])
