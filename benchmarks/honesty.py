"""Whether `check` warns of the runs that fail, and of few others: `honesty.py [COUNT [FIRST]]`."""

import random
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from consensus_ros import check, make_scenario, simulate
from targets import row


def random_keys(seed: int) -> dict[str, Any]:
    """A small swarm, with each of nine troubles in about one case in seven."""
    chance = random.Random(seed)
    pick = chance.choice
    count = chance.randint(2, 8)
    law = pick(["resilient", "resilient", "resilient", "estimator", "gradient", "vicsek"])
    switching = {"kind": "random", "probability": pick([0.2, 0.6]), "directed": pick([True, False])}
    keys = {
        "robots": count,
        "graph": pick(["ring", "complete", "complete", "path", "star", switching]),
        "space": pick(["so3", "heading", "pointing"]),
        "goal": "synchronize" if law == "vicsek" else pick(["synchronize"] * 2 + ["balance"]),
        "law": law,
        "sensing": pick(["relative", "relative", "shared"]),
        "tolerance": pick([0.01, 0.01, 0.05]),
        "rate": 20,
        "duration": pick([15, 60, 60, 60]),
        "seed": seed,
    }
    troubles = {
        "network": {"loss": pick([0, 0.3, 0.7, 1]), "delay": pick([0, 0.1, 0.5, 1])},
        "sensor_noise": pick([0.001, 0.005, 0.05]),
        "sensor_drift": pick([0.0002, 0.002, 0.02]),
        "sensor_mount_error": pick([0.002, 0.02]),
        "sensor_outliers": pick([0.05, 0.2, 0.6]),
        "sensor_delay": pick([0.05, 0.5, 3]),
        "body": {"kind": "rigid", "inertia": pick([[0.02, 0.03, 0.04], [2, 3, 4]])},
        "initial": {"rpy_deg": [[0, 0, pick([0, 0, 90, 180])] for _ in range(count)]},
        "events": [{"at": pick([1, 10]), "fail": chance.randrange(count)}],
    }
    return keys | {key: value for key, value in troubles.items() if chance.random() < 1 / 7}


def outcome(seed: int) -> tuple[bool, bool]:
    """Whether the run reached its goal, and whether `check` warned."""
    scenario = make_scenario(**random_keys(seed))
    return simulate(scenario).reached, any(finding.warning for finding in check(scenario))


def main(count: int = 400, first: int = 0) -> None:
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        outcomes = list(pool.map(outcome, seeds))
    for seed, (reached, warned) in zip(seeds, outcomes, strict=True):
        if not reached and not warned:
            print("Not warned of:", random_keys(seed))
    failures = [warned for reached, warned in outcomes if not reached]
    successes = [warned for reached, warned in outcomes if reached]
    row(
        f"of {len(failures)} runs that failed, % warned of",
        100 * sum(failures) / len(failures),
        100,
    )
    row(f"of {len(successes)} that reached, % warned of", 100 * sum(successes) / len(successes))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
