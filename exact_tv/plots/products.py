"""Two products, by the bars of the coordinate in which they differ most."""

from __future__ import annotations

from itertools import islice

import numpy as np

from exact_tv.distributions.product import Product, Weights, runs_of
from exact_tv.distributions.product_pairing import _over_common_outcomes, _zip_runs
from exact_tv.effort import Effort
from exact_tv.plots.canvas import SIDE_COLOURS, SLANTED, Axes, short_name

_MOST_SEARCHED = 5000  # runs of coordinates
_MOST_BARS = 40
_TICK_LETTERS = 55


def draw(p: Product, q: Product, names: tuple[str, str], axes: Axes) -> None:
    """The coordinates are matched by position, as they are in a problem file."""
    runs = [
        runs_of(islice(side._period.marginals(Effort()), _MOST_SEARCHED))
        if isinstance(side._period, Weights)
        else side._period
        for side in (p, q)
    ]
    lengths = [sum(run.copies for run in side) for side in runs]
    shorter, longer = runs if lengths[0] <= lengths[1] else runs[::-1]
    candidates, seen = [], 0
    for a, b, position, copies in islice(_zip_runs(shorter, longer), _MOST_SEARCHED):
        ours, theirs = (a, b) if shorter is runs[0] else (b, a)
        masses = np.array(_over_common_outcomes(ours, theirs, position, []), dtype=float)
        outcomes = list(dict.fromkeys((*(ours.outcomes or ()), *(theirs.outcomes or ()))))
        candidates.append((abs(masses[0] - masses[1]).sum(), position, masses, outcomes))
        seen += copies
    _, position, masses, outcomes = max(candidates, key=lambda candidate: candidate[0])
    places = np.arange(masses.shape[1])
    for side, (row, name, colour) in enumerate(zip(masses, names, SIDE_COLOURS, strict=True)):
        if len(places) <= _MOST_BARS:
            axes.bar(places + 0.38 * (side - 0.5), row, 0.38, color=colour, label=name)
        else:
            axes.plot(places, row, drawstyle="steps-mid", color=colour, linewidth=1.2, label=name)
    if len(places) <= _MOST_BARS // (1 if outcomes else 2):
        labels = [short_name(outcome) for outcome in outcomes or places]
        is_crowded = sum(len(label) + 1 for label in labels) > _TICK_LETTERS
        axes.set_xticks(places, labels, **SLANTED if is_crowded else {})
    title = f"Coordinate {position + 1:,} of {p.dimension:,}" if p.dimension > 1 else "The two laws"
    title += ", which differs most" * (len(candidates) > 1 and seen == lengths[0] == lengths[1])
    axes.set(title=title, xlabel="outcome", ylabel="probability", ylim=(0, 1.18 * masses.max()))
    axes.legend(loc="upper center", ncols=2)
