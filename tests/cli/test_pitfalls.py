"""The warnings of a misleading fit, with remedies in the command line's own terms."""

import shlex

import numpy as np

from tests.cli.test_commands import FIXED

RULES = "rules", "data.csv", "--target", "price", *FIXED


def test_a_code_in_the_target_is_said_once(run, table):
    table.assign(price=table["price"].mask(table.index == 4, 9999)).to_csv("data.csv", index=False)
    status, _, err = run(*RULES)
    assert status == 0 and err.count("“price” has 9999 in row 5") == 1
    assert "empty those cells" in err


def test_the_flags_that_a_warning_gives_end_it(run, table):
    table["net price"] = table["price"] - table["size"]
    table["patient"] = np.argsort(np.argsort(table["price"])) // 4 * 7 % 15
    table.to_csv("data.csv", index=False)
    lines = [line for line in run(*RULES)[2].splitlines() if "pass --" in line]
    flags = [word for line in lines for word in shlex.split(line.partition("pass ")[2][:-1])]
    assert "net price=ignore" in flags and flags[-2:] == ["--groups", "patient"]
    status, _, err = run(*RULES, *flags)
    assert status == 0 and "pass --role" not in err and "pass --groups" not in err
