"""Steps for Streamlit's `AppTest`, which runs the pages without a browser."""

import re

from shimengine.dashboard.page import pages

#: The pages that show the visitor's table. The lesson has a sample of its own.
VIEW_PAGES = {title: script for title, script in pages().items() if title != "Lesson"}


def labelled(elements, label):
    return next(element for element in elements if element.label.startswith(label))


def upload(app, name, data, label="Or upload"):
    if not app.file_uploader:
        app.query_params.setdefault("sample", "toy")
        app.run()
    return labelled(app.file_uploader, label).set_value((name, data, "text/csv")).run()


def words(elements):
    """What the elements say, without the Markdown escapes."""
    return re.sub(r"\\(.)", r"\1", " ".join(e.value for e in elements)).replace("\u2060", "")


def assert_clean(app):
    assert not app.exception
    assert not app.error, words(app.error)
