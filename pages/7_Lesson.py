"""A guided lesson, from the number of patterns to the interval."""

from shimengine.dashboard.page import open_bare_page
from shimengine.dashboard.sections import lesson

with open_bare_page("Lesson"):
    lesson.show_step(lesson.choose_step())
    lesson.about_sample()
