"""Each kernel gives SciPy's answer on both sides of every size at which it changes its method."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from consensus_ros import Simulation, SpecialOrthogonal, make_scenario
from consensus_ros.manifolds import Attitudes, rotations3
from consensus_ros.manifolds.rotations3 import MANY
from consensus_ros.numerics import quaternions
from consensus_ros.numerics.componentwise import CHUNK, FEW
from consensus_ros.spaces import FullAttitude, Heading, Pointing
from consensus_ros.spaces.formations import MAX_REPELLED, even_formation

SIZES = [1, FEW, FEW + 1, MANY - 1, MANY, CHUNK, CHUNK + 1]
every_size = pytest.mark.parametrize("count", SIZES)
every_space = pytest.mark.parametrize("space", ["so3", "heading", "pointing"])


def pair(count):
    return [Rotation.random(count, random_state=seed) for seed in (1, 2)]


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-7)


def assert_same(quaternion, rotation):
    assert_close((Rotation.from_quat(quaternion).inv() * rotation).magnitude(), 0)


@every_size
def test_the_quaternion_kernels(count):
    a, b = pair(count)
    assert_same(quaternions.multiply(a.as_quat(), b.as_quat()), a * b)
    assert_same(quaternions.turned(a.as_quat(), b.as_rotvec()), a * b)
    assert_same(quaternions.exp(a.as_rotvec()), a)
    assert_same(quaternions.from_matrix(a.as_matrix()), a)
    assert_close(quaternions.to_matrix(a.as_quat()), a.as_matrix())
    assert_close(quaternions.log(a.as_quat()), a.as_rotvec())
    assert_close(quaternions.between(a.as_quat(), b.as_quat()), (a.inv() * b).as_rotvec())
    chords = 4 * np.sin((a.inv() * b).magnitude() / 4)
    assert_close(quaternions.separation(a.as_quat(), b.as_quat())[:, 0], chords)


@every_size
def test_the_matrix_kernels(count):
    a, b = pair(count)
    stretched = b.as_matrix() * [1, 2, 3]  # whose nearest rotation is still b
    assert_close(SpecialOrthogonal(3).project(stretched), b.as_matrix())
    assert_close(Attitudes().toward(a.as_matrix(), stretched), (a.inv() * b).as_rotvec())
    assert_close(Attitudes().log(a.as_matrix(), b.as_matrix()), (a.inv() * b).as_rotvec())
    assert_close(SpecialOrthogonal(3).offset(a.as_matrix()), 0)


@every_size
@pytest.mark.parametrize("columns", [1, 3])
def test_the_product_of_matrices(count, columns):
    a, b = pair(count)
    product = rotations3.product(a.as_matrix(), b.as_matrix()[:, :, :columns])
    assert_close(product, (a * b).as_matrix()[:, :, :columns])


@every_size
def test_one_bad_matrix_is_found_at_the_end_of_many(count):
    matrices = pair(count)[0].as_matrix()
    assert rotations3.are_exact(matrices.reshape(-1, 9))
    matrices[-1] *= -1
    with pytest.raises(ValueError, match=rf"points\[{count - 1}\] is off"):
        SpecialOrthogonal(3).mean(matrices)


@pytest.mark.parametrize("count", [MAX_REPELLED, MAX_REPELLED + 1])
@pytest.mark.parametrize("space", [FullAttitude(), Heading(), Pointing(np.eye(3)[0])], ids=str)
def test_an_even_formation_is_balanced(space, count):
    assert np.abs(space.points(even_formation(space, count)).mean(axis=0)).max() < 1e-3


def first_commands(count, **keys):
    """Those of the first two robots, in a swarm that is made of separate pairs."""
    initial = Rotation.concatenate([*pair(1)] * count)[:count]
    if keys["space"] == "heading":
        initial = Rotation.from_rotvec(initial.as_rotvec() * [0, 0, 1])
    edges = [[k, k + 1] for k in range(0, count - 1, 2)]
    scenario = make_scenario(
        robots=count,
        graph={"kind": "edges", "edges": edges},
        initial={"quaternions_xyzw": initial.as_quat()},
        **keys,
    )
    simulation = Simulation(scenario)
    return np.array([simulation.step().commands[:2] for _ in range(25)])


@every_space
@pytest.mark.parametrize("count", [FEW, FEW + 2, MANY - 2, MANY])
@pytest.mark.parametrize("steered", [False, True])
def test_a_robots_commands_do_not_depend_on_the_size_of_its_batch(space, count, steered):
    """This runs the controller's own kernels: the screen, the offsets' filter and the limits."""

    def keys(count):
        angles = {"angles_deg": [0, 40] * (count // 2)}
        return {"space": space, "max_angular_acceleration": 3} | (
            {"formation": angles, "leaders": [0]} if steered else {}
        )

    expected = first_commands(2, **keys(2))
    assert np.abs(expected).max() > 0.1
    assert_close(first_commands(count, **keys(count)), expected)


@every_space
@pytest.mark.parametrize("count", [MANY - 1, MANY])
def test_a_large_ring_turns_towards_an_even_formation(space, count):
    simulation = Simulation(
        make_scenario(robots=count, graph="ring", formation="even", space=space)
    )
    assert [simulation.step() for _ in range(10)][-1].commands.any()
