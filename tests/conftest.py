import time

import matplotlib as mpl
import matplotlib.pyplot as plt
import nbformat
import pytest
from hypothesis import HealthCheck, settings

from rse.compendium import notebook_folder
from rse_solver.support import tasks

# The same examples on every run, and no files left behind.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.filter_too_much],
)
settings.load_profile("seeded")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a notebook in this process, where the package can be patched; return its variables."""

    def execute(name, **parameters):
        variables = {}
        path = notebook_folder() / f"{name}.ipynb" if isinstance(name, str) else name
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type == "code":
                exec(cell.source, variables)
            if "parameters" in cell.metadata.get("tags", []):
                variables |= {"output_dir": str(tmp_path), **parameters}
        return variables

    for name in ("RSE_CACHE", "RSE_SCHEDULER"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.switch_backend("agg")
    with mpl.rc_context():
        yield execute
    plt.close("all")


@pytest.fixture
def slow_bases(monkeypatch):
    """Each task seems to take 100 s. Returns the list of the tasks that were run."""
    monotonic, perform = time.monotonic, tasks._perform
    done = []

    def counted(task):
        outcome = perform(task)
        done.append(task)
        return outcome

    monkeypatch.setattr(tasks, "_perform", counted)
    monkeypatch.setattr(time, "monotonic", lambda: monotonic() + 100 * len(done))
    return done
