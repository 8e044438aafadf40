"""Geometric properties, each over every manifold."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import subspace_angles
from scipy.spatial.transform import Rotation

from consensus_ros import Grassmann, SpecialOrthogonal, Sphere
from consensus_ros.manifolds import Attitudes
from consensus_ros.numerics import quaternions
from support import every_built_in, every_manifold

generators = st.integers(0, 2**32).map(np.random.default_rng)
batches = st.sampled_from([(), (1,), (3,), (2, 3)])
lengths = st.sampled_from([0.0, 1e-12, 1e-6, 0.1, 1.5])


def sample(manifold, generator, batch):
    """Points, and unit tangent vectors at them."""
    points = manifold.project(generator.normal(size=batch + manifold.shape))
    vectors = manifold.to_tangent(points, generator.normal(size=points.shape))
    return points, vectors / np.reshape(manifold.norm(vectors), batch + (1,) * len(manifold.shape))


@every_manifold
@given(generator=generators, batch=batches)
def test_points_have_one_norm_and_project_onto_themselves(manifold, generator, batch):
    points, _ = sample(manifold, generator, batch)
    assert points.shape == batch + manifold.shape
    assert manifold.norm(points) == pytest.approx(manifold.radius)
    assert manifold.project(3 * points) == pytest.approx(points, abs=1e-12)


@every_manifold
@given(generator=generators)
def test_no_point_is_nearer_than_the_projection(manifold, generator):
    ambient = generator.normal(size=manifold.shape)
    others = manifold.norm(manifold.random(generator, 300) - ambient)
    assert manifold.norm(manifold.project(ambient) - ambient) <= others.min() + 1e-12


@every_manifold
@given(generator=generators, batch=batches)
def test_the_tangent_projection_is_the_derivative_of_the_projection(manifold, generator, batch):
    points, _ = sample(manifold, generator, batch)
    ambient = generator.normal(size=points.shape)
    step = manifold.project(points + 1e-6 * ambient) - manifold.project(points - 1e-6 * ambient)
    assert manifold.to_tangent(points, ambient) == pytest.approx(step / 2e-6, abs=1e-6)


@every_built_in
@given(generator=generators, batch=batches, length=lengths)
def test_exp_stays_on_the_manifold_and_log_undoes_it(manifold, generator, batch, length):
    points, vectors = sample(manifold, generator, batch)
    moved = manifold.exp(points, length * vectors)
    assert manifold.offset(moved) == pytest.approx(0, abs=1e-12)
    assert manifold.log(points, moved) == pytest.approx(length * vectors, abs=1e-10)
    scale = 1 if isinstance(manifold, Sphere) else 2**0.5
    assert manifold.angle(points, moved) == pytest.approx(length / scale, abs=1e-10)


@every_built_in
@given(generator=generators)
def test_exp_has_no_acceleration_along_the_manifold(manifold, generator):
    point, vector = sample(manifold, generator, ())
    before, at, after = (manifold.exp(point, t * vector) for t in (0.699, 0.7, 0.701))
    assert manifold.to_tangent(at, before - 2 * at + after) / 1e-6 == pytest.approx(0, abs=1e-5)


@every_manifold
def test_random_points_average_to_the_centre(manifold):
    points = manifold.random(np.random.default_rng(0), 5000)
    assert points.mean(0) == pytest.approx(manifold.centre, abs=0.04)


@given(generator=generators)
def test_the_grassmann_angle_is_made_of_the_principal_angles(generator):
    manifold = Grassmann(2, 5)
    a, b = manifold.random(generator, 2)
    principal = subspace_angles(manifold.basis(a), manifold.basis(b))
    assert manifold.angle(a, b) == pytest.approx(np.linalg.norm(principal))


@given(seed=st.integers(0, 2**31), count=st.sampled_from([1, 5, 300]))
def test_quaternions_and_body_rates_agree_with_scipy(seed, count):
    a = Rotation.random(count, random_state=seed)
    b = Rotation.random(count, random_state=seed + 1)
    product = quaternions.multiply(a.as_quat(), b.as_quat())
    assert quaternions.to_matrix(product) == pytest.approx((a * b).as_matrix())
    rates = Attitudes().log(a.as_matrix(), b.as_matrix())
    assert rates == pytest.approx((a.inv() * b).as_rotvec())
    assert Attitudes().exp(a.as_matrix(), rates) == pytest.approx(b.as_matrix())


@pytest.mark.parametrize(
    "make", [lambda: Sphere(0), lambda: SpecialOrthogonal(2.5), lambda: Grassmann(3, 3)]
)
def test_bad_dimensions_are_refused(make):
    with pytest.raises(ValueError, match="must be a whole number of at least"):
        make()


def test_a_large_batch_projects_as_each_matrix_does_alone():
    generator = np.random.default_rng(0)
    manifold = SpecialOrthogonal(3)
    left, right = (manifold.random(generator, 2000) for _ in range(2))
    values = generator.choice([0, 1e-6, 1e-2, 0.3, 0.99, 1, -1], size=(2000, 1, 3))  # ties too
    matrices = left * values @ right * 10.0 ** generator.integers(-9, 9, size=(2000, 1, 1))
    alone = np.array([manifold.project(matrix) for matrix in matrices])
    assert manifold.project(matrices) == pytest.approx(alone, abs=1e-10)
