import json
import os
import re
import site
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LOCK = (ROOT / "requirements.lock").read_text()
PINS = dict(re.findall(r"^([\w.-]+)==(\S+)", LOCK, re.MULTILINE))


def test_the_lock_satisfies_every_dependency_and_holds_no_url():
    extras = [line for lines in PROJECT["optional-dependencies"].values() for line in lines]
    for needed in map(Requirement, PROJECT["dependencies"] + extras):
        assert PINS[needed.name] in needed.specifier
    assert "://" not in LOCK


def test_the_conda_environment_is_in_step_with_the_lock():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    listed = dict(
        re.findall(r"^([\w-]+)==?(\d+\.\d+)", "\n".join(conda + pip["pip"]), re.MULTILINE)
    )
    names = [Requirement(line).name for line in PROJECT["dependencies"]]
    assert listed == {name: "{}.{}".format(*Version(PINS[name]).release) for name in names}


def test_importing_the_package_loads_no_heavy_library():
    code = "import sys, popmodels; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "popmodels" in loaded
    assert not {"papermill", "matplotlib", "numba", "dask", "distributed", "IPython"} & set(loaded)


def test_imports_run_one_way():
    layers = ["cli", "compendium", "display", "census", "birthdeath"]
    for depth, layer in enumerate(layers):
        for file in (ROOT / "popmodels" / layer).rglob("*.py"):
            used = re.findall(r"^\s*from (?:popmodels\.|\.\.)(\w+)", file.read_text(), re.MULTILINE)
            assert not set(used) & set(layers[:depth]), file


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Runs the Python of a new environment that has the built wheel, far from the checkout."""
    home = tmp_path_factory.mktemp("wheel")
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home],
        cwd=ROOT,
        check=True,
    )
    venv.create(home / "env", symlinks=True)
    python = home / "env/bin/python"
    pip = [sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", "--no-index"]
    subprocess.run([*pip, *home.glob("*.whl")], check=True)
    # Borrow the dependencies. Python skips the .pth files there, so the checkout stays unseen.
    (packages,) = home.glob("env/lib/python*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(program, *words):
        command = [python.with_name(program), *words]
        done = subprocess.run(command, cwd=home, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert run("python", "-c", "import popmodels; print(popmodels.__file__)").startswith(str(home))
    return home, run


def test_the_wheel_runs_the_notebooks_and_they_rerun_from_where_they_land(installed):
    home, run = installed
    run("popmodels", "run", "01", "03", "--out", "out")
    for name in ("01_exponential_growth", "03_demographic_stochasticity"):
        made = {file.name for file in (home / "out" / name).iterdir()}
        assert made == {file.name for file in (ROOT / "figures" / name).glob("[!.]*")}
    run(
        "python",
        "-m",
        "papermill",
        "out/01_exponential_growth.ipynb",
        "again.ipynb",
        "--cwd",
        "out",
    )
    again = home / "out/popmodels-output/01_exponential_growth/results.json"
    assert round(json.loads(again.read_text())["results"]["bear_r"], 6) == -0.003034


def test_the_wheel_writes_a_census_report(installed):
    home, run = installed
    run(
        "popmodels",
        "report",
        ROOT / "data/grizzly_bears.csv",
        "--threshold",
        "20",
        "--out",
        "bears",
    )
    assert {".pdf", ".html", ".ipynb", ".json"} <= {
        file.suffix for file in (home / "bears").iterdir()
    }
