from typing import get_args

import numpy as np
import pytest
from scipy import stats
from scipy.spatial import KDTree

from spanrisk.errors import InputError
from spanrisk.probability.designs import DesignName, check_design, normal_design, unit_design

NAMES = get_args(DesignName)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("shape", [(1, 1), (2, 3), (37, 9)])
def test_a_design_is_inside_the_cube_and_follows_its_seed(name, shape):
    points = unit_design(name, *shape, np.random.default_rng(1))
    assert points.shape == shape
    assert 0 < points.min() <= points.max() < 1
    assert stats.norm.cdf(normal_design(name, *shape, np.random.default_rng(1))) == pytest.approx(points)


@pytest.mark.parametrize("name", NAMES[1:])
def test_each_stratum_holds_one_point(name):
    strata = np.sort(np.floor(64 * unit_design(name, 64, 7, np.random.default_rng(2))), axis=0)
    assert (strata == np.arange(64)[:, None]).all()


@pytest.mark.parametrize("name", [name for name in NAMES if name != "centroidal_voronoi"])
def test_each_point_is_uniform(name):
    rng = np.random.default_rng(3)
    designs = np.array([unit_design(name, 5, 2, rng) for _ in range(600)])
    for row in (0, -1):
        cells = np.histogram2d(*designs[:, row].T, bins=4, range=[(0, 1)] * 2)[0]
        assert stats.chisquare(cells.ravel()).pvalue > 1e-3


@pytest.mark.parametrize("name", ["improved_hypercube", "centroidal_voronoi"])
@pytest.mark.parametrize("dimension", [2, 8])
def test_space_filling_designs_keep_their_points_apart(name, dimension):
    def spacing(name):
        designs = [unit_design(name, 100, dimension, np.random.default_rng(seed)) for seed in range(5)]
        return np.mean([np.quantile(KDTree(points).query(points, 2)[0][:, 1], 0.1) for points in designs])

    assert spacing(name) > 1.1 * spacing("latin_hypercube")


@pytest.mark.parametrize(
    ("name", "samples"), [("improved_hypercube", 10**5), ("centroidal_voronoi", 10**5), ("sobol", 10**9)]
)
def test_a_design_that_is_too_large_is_refused(name, samples):
    with pytest.raises(InputError, match="Use at most"):
        check_design(name, samples, 16)
