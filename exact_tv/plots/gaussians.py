"""Two Gaussians as densities or as ellipses. Past two dimensions, a plane in which they differ is shown."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from exact_tv.arithmetic.arrays import Array, approximate, rationals, times_powers_of_two
from exact_tv.arithmetic.decimals import floor_log10, power_of_ten, to_decimal
from exact_tv.arithmetic.rationals import floor_log2, sqrt_up
from exact_tv.distributions.gaussian import Gaussian
from exact_tv.distributions.gaussian_pairing import _of_one_size
from exact_tv.distributions.labels import alignment, is_default
from exact_tv.distributions.parameters import Parameters, reordered
from exact_tv.plots.canvas import FAINT, INK, SIDE_COLOURS, Axes, legend_below, short_name

_MOST_COORDINATES = 400  # that a projection is made of
_PLAIN_DECADES = 6  # an axis keeps the user's origin and unit while doubles and ticks can show them
_FLAT = 1e-12  # a variance this small against the picture's is drawn as none
_SHARES = (0.5, 0.95)  # of the probability, within the ellipses


class View(NamedTuple):
    """Of p and q, in doubles and in one or two dimensions."""

    means: tuple[Array, Array]
    covs: tuple[Array, Array]
    axis_names: list[str]
    title: str
    is_whole: bool


def view_of(p: Gaussian, q: Gaussian) -> View:
    first, second = _of_one_size(p, q)
    if (order := alignment(first.labels, second.labels, "p", "q")) is not None:
        second = reordered(second, order)
    size = len(first.mean)
    copies = p.dimension // size
    part = f"one of {copies:,} copies" if copies > 1 else ""
    if size > 2:
        return _projected(first, second, f"A plane in {size:,} dimensions{', of ' + part if part else ''}")
    labels = None if is_default(first.labels) else first.labels
    names = list(map(short_name, labels or (["x"] if size == 1 else ["x₁", "x₂"])))
    origins, units = np.zeros(size, object), np.ones(size, object)
    for j, spread in enumerate(_spreads(first, second)):
        centre, decade = mpq(second.mean[j]), floor_log10(spread)
        if abs(centre) > 10**_PLAIN_DECADES * spread:
            origins[j], names[j] = centre, f"({names[j]} less about {to_decimal(centre, 6)})"
        if abs(decade) > _PLAIN_DECADES:
            units[j], names[j] = power_of_ten(decade), f"{names[j]} / 1e{decade}"
    means = [approximate((rationals(side.mean) - origins) / units) for side in (first, second)]
    covs = [approximate(side.cov.exact() / np.outer(units, units)) for side in (first, second)]
    title = "The two densities" if size == 1 else "The two Gaussians"
    return View((means[0], means[1]), (covs[0], covs[1]), names, title + f", {part}" * bool(part), not part)


def _spreads(first: Parameters, second: Parameters) -> list[mpq]:
    """For each coordinate, a positive length about as large as its picture."""
    columns = map(rationals, (first.mean, second.mean, first.cov.diagonal(), second.cov.diagonal()))
    return [sqrt_up((a - b) ** 2 + u + v, 16) or mpq(1) for a, b, u, v in zip(*columns, strict=True)]


def _projected(first: Parameters, second: Parameters, title: str) -> View:
    """Fisher's direction if the means differ, and then those in which the variances differ most."""
    chosen = np.arange(len(first.mean))
    if len(chosen) > _MOST_COORDINATES:
        a, b, u, v = map(approximate, (first.mean, second.mean, first.cov.diagonal(), second.cov.diagonal()))
        scores = np.nan_to_num((a - b) ** 2 / (u + v) + ((u - v) / (u + v)) ** 2)
        chosen = np.sort(np.argsort(-scores, kind="stable")[:_MOST_COORDINATES])
    sides = [side._replace(mean=side.mean[chosen], cov=side.cov.select(chosen)) for side in (first, second)]
    exponents = np.array([-floor_log2(spread) for spread in _spreads(*sides)], dtype=np.intc)
    shift = approximate(times_powers_of_two(rationals(sides[0].mean) - rationals(sides[1].mean), exponents))
    covs = [approximate(side.cov.scaled(exponents).entries) for side in sides]
    covs = [(cov + cov.T) / 2 for cov in covs]
    values, vectors = np.linalg.eigh((covs[0] + covs[1]) / 2 + np.outer(shift, shift) / 4)
    whitening = (vectors / np.sqrt(np.where(values > _FLAT, values, np.inf))).T
    white_shift, change = whitening @ shift, whitening @ (covs[0] - covs[1]) @ whitening.T
    rows, names, length = [], [], np.linalg.norm(white_shift)
    if length > 1e-9:
        rows, names = [white_shift / length], ["the direction that best parts the means"]
        rest = np.eye(len(shift)) - np.outer(rows[0], rows[0])
        change = rest @ (change + 1e-9 * np.diag(values > _FLAT)) @ rest  # a tie goes to a direction in use
    values, vectors = np.linalg.eigh(change)
    rows += [vectors[:, i] for i in np.argsort(-abs(values), kind="stable")[: 2 - len(rows)]]
    names += ["the direction where variances differ most"] * (not names) + [
        "where else variances differ most"
    ]
    plane = np.array(rows) @ whitening
    centre, (ours, theirs) = plane @ shift / 2, (plane @ cov @ plane.T for cov in covs)
    return View((centre, -centre), (ours, theirs), names, title, False)


def draw(p: Gaussian, q: Gaussian, names: tuple[str, str], axes: Axes) -> None:
    view = view_of(p, q)
    (_densities if len(view.axis_names) == 1 else _ellipses)(view, names, axes)
    axes.set(title=view.title, xlabel=view.axis_names[0])
    legend_below(axes)


def _extent(view: View, axis: int, deviations: float) -> tuple[float, float]:
    ends = [
        mean[axis] + sign * deviations * math.sqrt(max(cov[axis, axis], 0))
        for mean, cov in zip(view.means, view.covs, strict=True)
        for sign in (-1, 1)
    ]
    margin = (max(ends) - min(ends)) / 20 or 1
    return min(ends) - margin, max(ends) + margin


def _densities(view: View, names: tuple[str, str], axes: Axes) -> None:
    """A point mass is an arrow, and so is a density too narrow to see."""
    low, high = _extent(view, 0, 3.5)
    laws = [(mean[0], math.sqrt(cov[0, 0])) for mean, cov in zip(view.means, view.covs, strict=True)]
    grids = [np.linspace(low, high, 400), *(mean + sd * np.linspace(-6, 6, 200) for mean, sd in laws)]
    x, curves = np.sort(np.concatenate(grids)), []
    for (mean, sd), name, colour in zip(laws, names, SIDE_COLOURS, strict=True):
        if sd**2 > _FLAT * (high - low) ** 2:
            curves.append(np.exp(-(((x - mean) / sd) ** 2) / 2) / (sd * math.sqrt(2 * math.pi)))
            axes.plot(x, curves[-1], color=colour, linewidth=1.8, label=name)
            axes.fill_between(x, curves[-1], color=colour, alpha=0.08, linewidth=0)
        else:
            style = {"color": colour, "linewidth": 1.8, "transform": axes.get_xaxis_transform()}
            label = f"{name}, {'nearly ' * (sd > 0)}a point"
            axes.plot([mean, mean], [0, 0.8], marker="^", markevery=[1], label=label, **style)
    if len(curves) == 2:
        label = "overlap, of area 1 − D" if view.is_whole else "overlap"
        axes.fill_between(x, np.minimum(*curves), color=FAINT, alpha=0.45, linewidth=0, label=label)
    top = 1.06 * max((curve.max() for curve in curves), default=1)
    axes.set(xlim=(low, high), ylim=(0, top), ylabel="density")
    if not curves:
        axes.set_yticks([])


def _ellipses(view: View, names: tuple[str, str], axes: Axes) -> None:
    """A singular law is a segment or a point."""
    limits = np.array([_extent(view, axis, 2.7) for axis in (0, 1)])
    spans = limits[:, 1] - limits[:, 0]
    angles, scores = np.linspace(0, 2 * math.pi, 241), []
    grid = np.stack(np.meshgrid(*(np.linspace(low, high, 301) for low, high in limits)), axis=-1)
    for mean, cov, name, colour in zip(view.means, view.covs, names, SIDE_COLOURS, strict=True):
        values, vectors = np.linalg.eigh(cov / np.outer(spans, spans))
        outline = np.column_stack([np.cos(angles), np.sin(angles)]) * np.sqrt(values.clip(0)) @ vectors.T
        is_underneath = values[0] <= _FLAT and colour == SIDE_COLOURS[0]  # q may lie on the same line
        for share, width in zip(_SHARES, (6, 3.5) if is_underneath else (1.8, 1), strict=True):
            points = (mean + math.sqrt(-2 * math.log1p(-share)) * outline * spans).T
            axes.fill(*points, color=colour, alpha=0.1, linewidth=0)
            axes.plot(*points, color=colour, linewidth=width, label=name if share == _SHARES[0] else None)
        axes.plot(*mean, "o", color=colour, markersize=9 if is_underneath else 4)
        if values[0] > _FLAT:
            scores.append((((grid - mean) / spans @ vectors) ** 2 / values).sum(-1) + np.log(values).sum())
    axes.plot([], [], color=FAINT, linewidth=1, label="50% and 95% lie within")
    if view.is_whole and len(scores) == 2 and (ratio := scores[0] - scores[1]).min() < 0 < ratio.max():
        axes.contour(grid[..., 0], grid[..., 1], ratio, [0], colors=INK, linewidths=1, linestyles=":")
        axes.plot([], [], color=INK, linewidth=1, linestyle=":", label="equal densities")
    axes.set(xlim=limits[0], ylim=limits[1], ylabel=view.axis_names[1])
