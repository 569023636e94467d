"""The search for the line and for the hyperbola that need the fewest nodes. It only chooses.

Lengths are in a unit near 1/√K″(σ), in which the nearest singularity is about 1 away or more. Sizes
are logarithms relative to M(σ)/unit, and each source of error may reach −depth.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from exact_tv.effort import Effort
from exact_tv.errors import OutOfReach
from exact_tv.methods.contour.plans import Hyperbola, Line
from exact_tv.methods.contour.sketch import Floats, Sketch, Survey

# The angles of the two edges. One upright edge suits a drift, and two slanted ones suit none. Gaussian
# decay ends at π/4, and the narrowest strips serve where the drift changes side with the scale.
STRIPS = (
    *((0.0, angle) for angle in (0.35, 0.75, 1.05, 1.3)),
    *((-angle, 0.0) for angle in (0.35, 0.75, 1.05, 1.3)),
    *((-angle, angle) for angle in (0.35, 0.75, 1.25)),
)
UPRIGHT_REACH, SLANTED_REACH = 0.9, 0.65  # how far an edge may start on the way to a singularity
POLE_CLEARANCE = 0.05  # relative, between an edge and a pole
SAMPLE_STEP, SAMPLES = 0.5, 16  # in t; one batch of samples spans `sketch.LOG_FAR`
_LINE_WIDTHS = np.array([1.0, 0.93, 0.85, 0.75, 0.65, 0.55, 0.45, 0.3, 0.15])
_LINE_HEIGHTS = 0.5 * 1.3 ** np.arange(14)


class View(NamedTuple):
    """What both searches start from."""

    survey: Survey
    log_unit: float
    depth: float
    sketch: Sketch
    singularities: tuple[float, float]  # their distances, to the left and to the right
    poles: tuple[float, float]  # likewise


class Route(NamedTuple):
    path: Line | Hyperbola
    nodes: float
    log_radius: float  # of a disc that holds every point at which K is needed
    peak: float  # the size of the largest terms of the sum


def find_line(view: View) -> Route | None:
    """None if M decays too slowly for a line."""
    depth, gaussian = view.depth, math.sqrt(2 * view.depth / math.exp(_log_spread(view)))
    left, right = (_LINE_WIDTHS * min(0.97 * limit, 1.3 * gaussian) for limit in view.singularities)
    heights, count = _LINE_HEIGHTS * gaussian, 2 * len(_LINE_WIDTHS)
    x, y = np.zeros((2, count + len(heights)))
    x[:count], y[count:] = np.concatenate((-left, right)), heights
    levels = view.sketch.envelope(x, y)
    tails = (levels[count:] - np.log(heights)).tolist()
    target = -depth - 0.3
    index = next((index for index, tail in enumerate(tails) if tail < target), None)
    if index is None:
        return None
    height = float(heights[index]) * 1.3 ** -_overshoot(tails, index, target)

    x = x[:count]
    masses = levels[:count] - np.log(np.abs((x + view.poles[0]) * (x - view.poles[1]))) / 2
    densities = (np.maximum(masses + (depth + 0.5), 1) / np.abs(x)).reshape(2, -1)
    best = densities.argmin(axis=1)
    path = Line(float(left[best[0]]), float(right[best[1]]), height)
    nodes = height * max(densities[0, best[0]], densities[1, best[1]]) / math.tau
    return Route(path, float(nodes), math.log(max(path)), 1.0)


def find_hyperbola(view: View, bits: int, effort: Effort) -> Route:
    """Follow every strip outward, a batch of samples at a time, until none can beat the best so far."""
    depth = view.depth
    gaussian = math.sqrt((2 + 0.2 * depth) / math.exp(_log_spread(view)))
    scales = [_scale(strip, view, gaussian) for strip in _STRIP_SHAPES]
    column = np.array(scales)[:, None]
    log_column = np.log(column)
    target = -1.06 * depth - 1  # the bound on the end arcs loses about this much
    best: Route | None = None
    peaks = np.full((len(STRIPS), 3, 1), -np.inf)
    previous = np.zeros((len(STRIPS), 1))
    alive, batch, sketch = list(range(len(STRIPS))), 0, view.sketch
    while alive:
        start = batch * SAMPLES * SAMPLE_STEP
        if batch:
            effort.check()
            sketch = view.survey.sketch(view.log_unit + start, bits)
        x, y, log_distance = _samples(min(batch, _DISTINCT_BATCHES))
        levels = sketch.envelope((x * column).ravel(), (y * column).ravel()).reshape(x.shape)
        levels = (levels - log_distance - (log_column + start)).reshape(len(STRIPS), 3, SAMPLES)
        peaks = np.maximum(np.maximum.accumulate(levels, axis=2), peaks[:, :, -1:])
        on_path = np.concatenate((previous, levels[:, 0]), axis=1)
        previous = on_path[:, -1:]
        edges = np.maximum(peaks[:, 1], peaks[:, 2])
        crossings = (levels[:, 0] < target).argmax(axis=1).tolist()
        open_strips = []
        for index in alive:
            left, right = STRIPS[index]
            sample = crossings[index]
            has_ended = on_path.item(index, sample + 1) < target
            edge = edges.item(index, sample if has_ended else -1)
            density = max(edge + depth + 1, 1) / (math.pi * (right - left))
            if not has_ended:
                open_strips.append((index, density * (start + SAMPLES * SAMPLE_STEP)))
            elif best is None or density * (start + sample * SAMPLE_STEP) < best.nodes:
                back = _overshoot(on_path[index].tolist(), sample + 1, target) if batch or sample else 0
                length = start + (sample + 1 - back) * SAMPLE_STEP
                if best is None or density * length < best.nodes:
                    log_edge = edge + 2 + 0.05 * depth + view.survey.level - view.log_unit
                    path = Hyperbola(scales[index], (left + right) / 2, left, right, length, log_edge)
                    log_radius = math.log(path.scale / 2) + length + 2 * math.log1p(math.exp(-length))
                    best = Route(path, density * length, log_radius, peaks.item(index, 0, sample))
        batch += 1
        limit = math.inf if best is None else best.nodes
        alive = [index for index, nodes in open_strips if nodes < limit and start < 2 * depth + 100]
    if best is None:
        raise OutOfReach("no path of integration was found; try method='lattice'")
    return best


def _log_spread(view: View) -> float:
    return view.survey.log_curvature + 2 * view.log_unit


def _overshoot(levels: list[float], index: int, target: float) -> float:
    """By what part of a step the sample `index` is past the target. Levels fall about exponentially."""
    if not index:
        return 0.0
    top = max(levels[index - 1], 0) + 1
    return math.log((top - levels[index]) / (top - target)) / math.log(
        (top - levels[index]) / (top - levels[index - 1])
    )


def _scale(strip: tuple[float, float, float, float], view: View, gaussian: float) -> float:
    """The largest scale at which both edges start where M is still moderate, and not on a pole."""
    left, right, left_reach, right_reach = strip
    scale = min(
        min(gaussian, left_reach * view.singularities[0]) / left,
        min(gaussian, right_reach * view.singularities[1]) / right,
    )
    to_zero, to_one = view.poles[0] / left, view.poles[1] / right
    while abs(scale - to_zero) < POLE_CLEARANCE * scale or abs(scale - to_one) < POLE_CLEARANCE * scale:
        scale *= 1 - POLE_CLEARANCE
    return scale


def _shape(left: float, right: float) -> tuple[float, float, float, float]:
    """How far from the centre each edge starts at scale 1, and its reach."""
    middle = math.sin((left + right) / 2)
    reaches = [SLANTED_REACH if angle else UPRIGHT_REACH for angle in (left, right)]
    return middle - math.sin(left), math.sin(right) - middle, reaches[0], reaches[1]


_STRIP_SHAPES = [_shape(*strip) for strip in STRIPS]
_DISTINCT_BATCHES = 3  # from here on the hyperbolas are straight to within e^-24


@lru_cache
def _samples(batch: int) -> tuple[Floats, Floats, Floats]:
    """x, y and ln|z| along the path and the two edges of each strip at scale 1, over e^(the batch's start)."""
    start = batch * SAMPLES * SAMPLE_STEP
    t = start + SAMPLE_STEP * np.arange(1, SAMPLES + 1)
    along_edge = np.sinh(t)
    along_edge[0] *= bool(batch)  # an edge is often highest at its real point
    rows = []
    for left, right in STRIPS:
        lean = (left + right) / 2
        edges = [math.sin(angle) + along_edge * 1j * np.exp(-1j * angle) for angle in (left, right)]
        rows.append((np.concatenate([np.sin(lean + 1j * t), *edges]) - math.sin(lean)) * math.exp(-start))
    z = np.array(rows)
    return z.real.copy(), z.imag.copy(), np.log(np.abs(z))
