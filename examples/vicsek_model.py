"""Vicsek's order parameter against the noise: by the shipped `vicsek_flock`, and by plain NumPy.

The order parameter is the length of the agents' mean direction. It is 1 when all move one way.
"""

import numpy as np

from consensus_ros import load_scenario, simulate
from consensus_ros.numerics.arrays import Array

STEPS = 1000
SETTLING = 200  # steps that are left out of the mean


def order_by_the_package(noise: float, seed: int = 0, steps: int = STEPS) -> float:
    scenario = load_scenario("vicsek_flock").replace(heading_noise=noise, seed=seed, duration=steps)
    directions = simulate(scenario).states[SETTLING:]
    return float(np.linalg.norm(directions.mean(axis=1), axis=1).mean())


def numpy_step(places: Array, angles: Array, noise: Array | float) -> tuple[Array, Array]:
    """Equations 1 and 2 of the paper, in a box of 5, with a radius of 1 and a speed of 0.03."""
    apart = (places[:, None] - places + 2.5) % 5 - 2.5
    near = (apart**2).sum(axis=2) <= 1
    moved = (places + 0.03 * np.column_stack([np.cos(angles), np.sin(angles)])) % 5
    return moved, np.angle(near @ np.exp(1j * angles)) + noise


def order_by_numpy(noise: float, seed: int = 0, steps: int = STEPS) -> float:
    chance = np.random.default_rng(seed)
    places: Array = chance.uniform(0, 5, (100, 2))
    angles: Array = chance.uniform(-np.pi, np.pi, 100)
    orders = []
    for _ in range(steps):
        places, angles = numpy_step(places, angles, chance.uniform(-noise / 2, noise / 2, 100))
        orders.append(abs(np.exp(1j * angles).mean()))
    return float(np.mean(orders[SETTLING:]))


if __name__ == "__main__":
    print("noise  package  NumPy")
    for width in (0, 1, 2, 3, 4, 5, 6):
        print(f"{width:5}  {order_by_the_package(width):7.2f}  {order_by_numpy(width):5.2f}")
