import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]


def test_the_wheel_carries_the_dashboard_and_its_samples(tmp_path):
    wheel = pytest.importorskip("hatchling.builders.wheel", reason="needs hatchling")
    (built,) = wheel.WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])

    def files(*globs):
        found = (path for glob in globs for path in ROOT.glob(glob) if path.is_file())
        return {p.relative_to(ROOT).as_posix() for p in found if "__pycache__" not in p.parts}

    app = files("app.py", "pages/*.py", ".streamlit/config.toml", "sample_data/*")
    assert {"app.py", ".streamlit/config.toml", "sample_data/concrete.csv"} < app
    with zipfile.ZipFile(built) as archive:
        names = {name for name in archive.namelist() if ".dist-info/" not in name}
        (scripts,) = (name for name in archive.namelist() if name.endswith("entry_points.txt"))
        assert b"shimengine = shimengine.cli:main" in archive.read(scripts)
        info = scripts.removesuffix("entry_points.txt")
        assert b"License-Expression: BSD-3-Clause" in archive.read(f"{info}METADATA")
        assert archive.read(f"{info}licenses/LICENSE") == (ROOT / "LICENSE").read_bytes()
    assert names == files("shimengine/**/*") | {f"shimengine/_app/{name}" for name in app}


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pins = dict(line.split("==") for line in lines if line and not line.startswith("#"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for needed in map(Requirement, project["dependencies"]):
        assert pins[needed.name] in needed.specifier
    assert pins.keys() == {Requirement(line).name for line in project["dependencies"]} | {"pytest"}


def test_the_solver_compiles_before_the_other_packages_are_installed():
    absent = ("pandas", "sklearn", "joblib", "threadpoolctl", "pyarrow", "plotly", "streamlit")
    script = f"import runpy, sys; sys.modules.update(dict.fromkeys({absent}));"
    script += "runpy.run_module('shimengine.cli.warm_up', run_name='__main__');"
    script += "assert sys.modules['shimengine.solvers.homotopy'].advance.signatures"
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
