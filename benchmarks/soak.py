"""A long seeded run of the contour method: `python -m benchmarks.soak [problems] [first seed]`.

Each problem is solved for distance and overlap at 1 to 50 digits, and compared with the swapped pair,
with lattice and, where there is one, with a closed form. The exit status is 1 if anything went wrong.
"""

import math
import statistics
import sys

from exact_tv.errors import OutOfReach
from tests.methods.contour.problems import FAMILIES
from tests.methods.contour.trials import trial

PROBLEMS = 10_000


def run_family(family, seeds):
    """Print the family's row, and return its faults."""
    outcomes, misses, failures = [], [], []
    for seed in seeds:
        try:
            outcomes.append(trial(family, seed))
        except (AssertionError, OutOfReach) as error:
            failures.append(f"{family}, seed {seed}: {error}")
        else:
            misses += [f"{family}, seed {seed}: disjoint from {oracle}" for oracle in outcomes[-1].faults]
    compared = [sum(name in outcome.oracles for outcome in outcomes) for name in ("lattice", "closed form")]
    times = [1000 * outcome.seconds for outcome in outcomes] or [math.nan]
    cells = [family, len(seeds), *compared, len(misses), len(failures)]
    print(
        "|", " | ".join(map(str, cells)), f"| {statistics.median(times):.1f} | {max(times):.0f} |", flush=True
    )
    return misses + failures


def main(problems=PROBLEMS, first_seed=0):
    seeds = range(first_seed, first_seed + math.ceil(problems / len(FAMILIES)))
    print("| family | problems | by lattice | by closed form | misses | unconverged | median ms | most ms |")
    print("|---" + "|--:" * 7 + "|")
    faults = [fault for family in FAMILIES for fault in run_family(family, seeds)]
    print(f"\n{len(seeds) * len(FAMILIES)} problems, {len(faults)} faults", *faults, sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
