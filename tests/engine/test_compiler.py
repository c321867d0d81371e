"""The kernels without numba, without its private parts, and in the cache."""

import ast
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import njit

from shimengine import ShimRegressor
from shimengine._compiler import internals, kernels, linking, simd
from shimengine.mining.find import find_patterns
from shimengine.mining.tree import build_tree

ROOT = Path(__file__).parents[2]


def searches():
    """The best scores in a sparse and a dense table, which take different loops."""
    rng, found = np.random.default_rng(0), {}
    for density in (0.08, 0.7):
        tree = build_tree(rng.random((150, 20)) < density, 3)
        found[f"search {density}"] = find_patterns(tree, rng.normal(size=(33, 150)), cap=9).scores
    return found


def fit_and_paths():
    rng = np.random.default_rng(0)
    X = (rng.random((41, 8)) < 0.5).astype(float)
    y = 2 * X[:40, 0] + 2 * X[:40, 1] * X[:40, 2] + rng.normal(size=40)
    model = ShimRegressor(lam=1.5, max_order=3).fit(X[:40], y)
    path = model.tau_path(X[40:])
    return {
        "predictions": model.predict(X),
        "interval": model.predict_interval(X[40:]),
        "kinks": path.kinks,
        "coefficients": path.coefficients,
        "trace": path.trace(0).nodes[["parent", "condition", "score", "bound", "skipped"]],
    }


def assert_same_in_a_new_process(answers, setup="", **environment):
    script = (
        f"{setup}\n"
        "import json\n"
        f"from tests.engine.test_compiler import {answers.__name__} as answers, np, simd\n"
        "assert not simd.NATIVE\n"
        "print(json.dumps(answers(), default=lambda values: np.asarray(values).tolist()))"
    )
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    run = subprocess.run(
        command, cwd=ROOT, env=os.environ | environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
    theirs = json.loads(run.stdout)
    for name, values in answers().items():
        assert np.size(values) > 1
        np.testing.assert_allclose(theirs[name], values, rtol=1e-9, atol=1e-10, err_msg=name)


@pytest.mark.parametrize("answers", [searches, fit_and_paths])
def test_plain_python_gives_the_compiled_answers(answers):
    assert_same_in_a_new_process(answers, NUMBA_DISABLE_JIT="1")


def test_numba_without_its_private_parts_gives_the_same_answers(tmp_path):
    # The search takes every fallback; the solvers would only double the time to compile.
    setup = "from shimengine._compiler import internals; internals.has = lambda *names: False"
    assert_same_in_a_new_process(searches, setup, NUMBA_OPT="1", NUMBA_CACHE_DIR=str(tmp_path))


def test_a_missing_private_part_is_noticed():
    assert internals.has("types:float64")
    assert not internals.has("types:float64", "types:no_such_thing")
    assert not internals.has("no_such_module:float64")


def test_this_numba_needs_no_fallback():
    assert simd.NATIVE and linking._CAN_INTERCEPT
    assert all(map(kernels._is_usable, kernels._PRIVATE_OPTIONS))


def test_a_callee_that_cannot_be_linked_by_address_is_copied(monkeypatch):
    attempts = []

    def changed_numba(dispatcher, argument_types):
        attempts.append(dispatcher)
        raise AttributeError("_reload_init")

    monkeypatch.setattr(linking, "link_by_address", changed_numba)
    double = njit(lambda x: 2 * x)
    linking.streamline_calls(double, by_address=True)
    assert njit(lambda x: double(x) + 1)(20) == 41
    assert attempts


CHAIN = """
from shimengine._compiler.kernels import hot, kernel, routine

@routine
def by_address(x):
    return x + 1

@hot
def copied(x):
    return 2 * by_address(x)

@kernel
def first(x):
    return copied(x)

@kernel
def second(x):
    return -copied(x)
"""


def test_a_kernel_that_copied_cached_code_finds_what_that_code_calls(tmp_path):
    (tmp_path / "chain.py").write_text(CHAIN)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(tmp_path)}
    for name, expected in (("first", 8), ("second", -8), ("second", -8)):
        command = [sys.executable, "-c", f"import chain; print(chain.{name}(3))"]
        assert int(subprocess.check_output(command, cwd=ROOT, env=environment)) == expected


def imported_files(path, found):
    """A file and all that it imports from the package, by Python's own parser."""
    if path.is_file() and path not in found:
        found.add(path)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), "the digest does not follow relative imports"
                home = getattr(node, "module", "")
                for name in (home, *(f"{home}.{alias.name}".strip(".") for alias in node.names)):
                    if name.startswith("shimengine."):
                        imported_files(ROOT / f"{name.replace('.', '/')}.py", found)
    return found


@pytest.mark.parametrize("module", ["shimengine.mining.search", "shimengine.solvers.homotopy"])
def test_the_digest_changes_with_all_that_a_kernel_imports(module, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "shimengine", tmp_path / "shimengine")
    monkeypatch.setattr(kernels, "_ROOT", tmp_path)
    monkeypatch.setattr(kernels, "_read_module", kernels._read_module.__wrapped__)

    def changes_digest(path):
        before = kernels._source_digest(module)
        with (tmp_path / path.relative_to(ROOT)).open("a") as file:
            file.write("# edited\n")
        return kernels._source_digest(module) != before

    files = imported_files(ROOT / f"{module.replace('.', '/')}.py", set())
    assert {"tolerances", "budget", "bound", "simd", "linking"} <= {path.stem for path in files}
    assert all(map(changes_digest, files))
    assert not changes_digest(ROOT / "shimengine/solvers/ridge.py")
