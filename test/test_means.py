import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Circle, Grassmann, SpecialOrthogonal
from support import every_manifold

SO3 = SpecialOrthogonal(3)
HALF_TURNS = np.array([np.diag(d) for d in ([1.0, -1, -1], [-1, 1, -1], [-1, -1, 1])])


@pytest.mark.parametrize("sets", [1, 200])
def test_the_mean_of_rotations_is_scipys(sets):
    rotations = [Rotation.random(7, random_state=seed) for seed in range(sets)]
    weights = np.random.default_rng(0).random((sets, 7))
    expected = [r.mean(w).as_matrix() for r, w in zip(rotations, weights, strict=True)]
    assert SO3.mean([r.as_matrix() for r in rotations], weights) == pytest.approx(
        np.array(expected), abs=1e-9
    )


@every_manifold
def test_the_mean_and_the_anti_mean_beat_a_brute_force_search(manifold):
    generator = np.random.default_rng(1)
    points = manifold.random(generator, 4)
    weights = np.array([1, 2, 0, 0.5])
    candidates = manifold.random(generator, 3000)

    def cost(c):
        return sum(w * manifold.norm(c - y) ** 2 for w, y in zip(weights, points, strict=True))

    assert cost(manifold.mean(points, weights)) <= cost(candidates).min()
    assert cost(manifold.anti_mean(points, weights)) >= cost(candidates).max()
    assert manifold.mean_is_unique(points, weights) is True


@pytest.mark.parametrize(
    ("manifold", "points"),
    [
        (Circle(), [[1, 0], [-1, 0]]),
        (SO3, [np.eye(3), HALF_TURNS[2]]),  # rank one
        (SO3, HALF_TURNS),  # det < 0, and the smallest singular value is repeated
        (Grassmann(1, 2), [np.diag([1, 0]), np.diag([0, 1])]),
    ],
)
def test_ties_are_reported_and_still_give_a_point(manifold, points):
    assert manifold.mean_is_unique(points) is False
    assert manifold.offset(manifold.mean(points)) < 1e-12


@pytest.mark.parametrize(
    ("points", "weights", "cause"),
    [
        ([np.eye(3), -np.eye(3)], None, r"points\[1\] is off .* determinant \+1"),
        ([1.1 * np.eye(3)], None, r"points\[0\] is off"),
        ([np.full((3, 3), np.nan)], None, "not finite"),
        (np.eye(3), None, "has shape"),
        (np.zeros((0, 3, 3)), None, "one or more points"),
        ([1j * np.eye(3)], None, "real numbers"),
        (HALF_TURNS, [1, -1, 1], r"weights\[1\] is -1"),
        (HALF_TURNS, [1, np.inf, 1], r"weights\[1\] is inf"),
        (HALF_TURNS, [0, 0, 0], "all zero"),
        (HALF_TURNS, [1, 1], "there are 3 points"),
    ],
)
def test_bad_input_is_refused_with_the_cause(points, weights, cause):
    with pytest.raises(ValueError, match=cause):
        SO3.mean(points, weights)


@pytest.mark.parametrize(
    "stretch", [[1.01, 1 / 1.01, 1], [1, 1, -1], [1.002] * 3, [1e200, 1, 1], [np.nan, 1, 1]]
)
def test_one_bad_rotation_in_a_large_batch_is_found(stretch):
    points = Rotation.random(25_000, random_state=0).as_matrix()
    points[-1] *= stretch
    with pytest.raises(ValueError, match=r"points\[24999\]"):
        SpecialOrthogonal(3).mean(points)
