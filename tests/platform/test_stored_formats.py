"""A store written in format 1 stays readable. Never write `format-1/` again: give a new format a folder of its own.

It holds one run, which trained two surrogates of y = 2 x + x² for x uniform on (0, 1).
"""

import shutil
from pathlib import Path

import numpy as np
import pytest

from spanrisk.store.objects import Store
from spanrisk.store.pruning import unreferenced
from spanrisk.store.runs import find_run
from spanrisk_orchestration.commands.store import show_run, write_report
from tests.helpers import results_of


@pytest.fixture
def store():
    shutil.copytree(Path(__file__).with_name("format-1"), ".spanrisk")
    return Store.from_environment()


def test_an_old_run_is_shown_reported_and_kept(store, capsys):
    show_run("latest", as_json=False)
    assert "12 samples" in capsys.readouterr().out
    write_report("latest", Path("out"))
    assert "format 1" in Path("out/report.html").read_text()
    assert not unreferenced(store, 0)


@pytest.mark.parametrize("name", ["kriging", "chaos"])
def test_old_datasets_and_models_give_the_same_numbers(store, name):
    result = find_run(store, "latest")["analyses"][name]
    columns = store.read_table(result["dataset"]).numbers
    np.testing.assert_allclose(columns["y"], 2 * columns["x"] + columns["x"] ** 2)
    study = {"name": "later", "variables": {"x": {"distribution": "uniform", "lower": 0, "upper": 1}}}
    analysis = {"type": "reliability", "method": "form", "failure": "y > 1.25", "surrogate": result["model"]}
    assert results_of(study, half=analysis)["half"]["probability"] == pytest.approx(0.5, abs=1e-3)
