"""The flags that order and shorten the rules."""

import pytest

from tests.cli.test_commands import FIXED, fitted, frame

RULES = "rules", "data.csv", "--target", "price", *FIXED


def test_sorting_moves_whole_rows_and_new_columns_come_last(run):
    usual, ordered = frame(run(*RULES)[1]), frame(run(*RULES, "--sort", "importance")[1])
    released = ["rule", "order", "coef", "support", "importance", "conditions"]
    assert list(usual) == [*released, "rate", "rank", "target"]
    assert set(usual["target"]) == {"price"} and ordered["rule"][0] == "(intercept)"
    assert ordered["rank"][1:].astype(int).tolist() == list(range(1, len(usual)))
    assert ordered["importance"][1:].astype(float).is_monotonic_decreasing
    assert not usual.equals(ordered)
    assert usual.set_index("rule").loc[ordered["rule"]].equals(ordered.set_index("rule"))


@pytest.mark.parametrize("crisp", [False, True])
def test_a_short_list_is_the_librarys(run, table, crisp):
    _, out, err = run(*RULES, "--encoding", "ramp", "--short-list", "4", *["--crisp"] * crisp)
    model = fitted(table, encoding="ramp", short_list=4, crisp=crisp)
    assert out == model.export_rules().decode("utf-8-sig")
    assert ("(per " in out) != crisp and "--short-list 4" in err


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [("--crisp", "Add --short-list"), ("--short-list 3 --loss linex", "Drop --loss")],
)
def test_flags_that_do_not_go_together(run, flags, remedy):
    status, _, err = run(*RULES, *flags.split())
    assert status == 2 and remedy in err
