"""How soon a swarm recovers from thousands of random histories. docs/election.md has the method."""

import argparse
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from histories import TOLERANCE, recovery

from targets import row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--histories", type=int, default=2000)
    parser.add_argument(
        "--first", type=int, default=50_000, help="the rules were tried on lower seeds"
    )
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.histories)
    with ProcessPoolExecutor() as pool:
        outcomes = dict(zip(seeds, pool.map(recovery, seeds, chunksize=5), strict=True))
    for is_led, goal in [(True, "a leader"), (False, "no reference")]:
        for is_switching, links in [(False, "fixed links"), (True, "changing links")]:
            kind = is_led, is_switching
            seconds = [o.seconds for o in outcomes.values() if (o.is_led, o.is_switching) == kind]
            row(f"{goal}, {links}: the median of {len(seconds)} histories, s", np.median(seconds))
            row("their worst, s", max(seconds), most=45)
    worst = np.array([outcome.worst for outcome in outcomes.values()])
    row(f"histories with a later miss of over {TOLERANCE} rad", np.sum(worst > TOLERANCE))
    row(f"the worst of those [{seeds[worst.argmax()]}], rad", worst.max(), most=0.3)
    failed = [seed for seed, outcome in outcomes.items() if outcome.seconds == np.inf]
    blaming = [seed for seed, outcome in outcomes.items() if outcome.blamed]
    row(f"histories with no recovery {failed}", len(failed), most=0)
    row(f"histories in which a sound robot was blamed {blaming}", len(blaming), most=0)


if __name__ == "__main__":
    main()
