"""A sweep, embedded."""

import json
from pathlib import Path

import pytest
from scipy.special import ndtr

from tests.platform.test_variants import STUDY
from tests.processes import spanrisk, write_study


def test_a_grid_keeps_its_order_and_bad_points_lose_no_others():
    sweep = {"limit": {"from": "40 mm", "to": "50 mm", "step": "10 mm"}, "variables.x.std": ["10 mm", "-1 mm"]}
    study = write_study(STUDY | {"sweep": sweep})
    spanrisk("run", study, "--out", "out", expect=2)
    rows = json.loads(Path("out/results.json").read_text())["variants"]
    assert [row["status"] for row in rows] == ["done", "invalid"] * 2
    assert [row["results"]["sag.probability"]["value"] for row in rows[::2]] == pytest.approx(ndtr([-3, -4]), rel=1e-3)
    assert "image/svg" in Path("out/report.html").read_text()
    assert "2 of 4 points" in spanrisk("check", study, expect=2).stderr
