"""A new method is new files and one line in the registry."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import msml

FILES = {
    "mean/__init__.py": """
from .._core.estimator import Estimator
__all__ = ["Mean"]
class Mean(Estimator):
    def __init__(self, shift=0.0):
        self.shift = shift
    def fit(self, X, y=None):
        self.mean_ = sum(X) / len(X) + self.shift
        return self
    def score(self, X, y=None):
        return -sum((x - self.mean_) ** 2 for x in X)
""",
    "datasets/_mean.py": """
def make_numbers():
    return {"X": [4.0, 6.0] * 10}
""",
    "cli/_mean.py": """
def command() -> None:
    print("the new command ran")
COMMANDS = {"mean": command}
""",
    "tuning/_sources/mean.py": """
from ...datasets import make_numbers
from . import Source
SOURCES = {"make_numbers": Source(make_numbers, "KFold", ("Mean",))}
""",
}
EXPERIMENT = """
data = { source = "make_numbers" }
pipeline = [{ estimator = "Mean" }]
space = { Mean = { shift = [9.0, 0.0] } }
search = { n_outer = 0 }
"""
USE = """
from msml import Mean
from msml.cli import make_app
from msml.tuning import read_experiment
make_app()(["mean"], standalone_mode=False)
experiment = read_experiment("mean.toml")
experiment.search.set_params(track=False)
print(experiment.run().best_params_)
"""


def test_a_new_method_reaches_the_package_the_command_line_and_experiment_files(tmp_path):
    package = shutil.copytree(Path(msml.__file__).parent, tmp_path / "msml")
    for name, text in FILES.items():
        (package / name).parent.mkdir(exist_ok=True)
        (package / name).write_text(text)
    registry = package / "_core" / "registry.py"
    line = 'METHODS = (\n    Method("mean", ("Mean",), ("make_numbers",)),'
    registry.write_text(registry.read_text("utf-8").replace("METHODS = (", line), "utf-8")
    (tmp_path / "mean.toml").write_text(EXPERIMENT)
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", USE], cwd=tmp_path, env=environment, text=True)
    assert printed.splitlines() == ["the new command ran", "{'Mean__shift': 0.0}"]
