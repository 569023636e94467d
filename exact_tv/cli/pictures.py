"""The flag --plot: checking it before the work, and drawing afterwards. matplotlib is loaded only for it."""

from __future__ import annotations

import argparse
import os
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from exact_tv.cli.outputs import check_writable
from exact_tv.errors import InputError

if TYPE_CHECKING:
    from exact_tv.cli.answer import Answers
    from exact_tv.cli.fits import Comparison, Fitted
    from exact_tv.cli.request import Request
    from exact_tv.formats.problems.loaded import LoadedProblem
    from exact_tv.plots.canvas import Panel
    from exact_tv.plots.sampling import Sampler

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_CURVE_SECONDS = 60  # without --time-limit. A curve that is cut short says that it is only a bound.
_SYMMETRIC = ("tv", "overlap", "privacy-delta", "privacy-epsilon", "bhattacharyya", "hellinger")


def add_plot_argument(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} in a .png, .svg, .pdf or .jpg file")


def check_plot(arguments: argparse.Namespace) -> None:
    check_writable(arguments.plot, arguments)
    if _format(arguments.plot) not in _FORMATS:
        raise InputError(f"--plot is {arguments.plot!r}: give a name that ends in .png, .svg, .pdf or .jpg")
    try:
        import matplotlib.figure  # noqa: F401
    except ImportError as error:
        raise InputError(f"--plot needs matplotlib ({error}): pip install 'exact-tv[plot]'") from None
    except ValueError as error:  # as for an MPLBACKEND that it does not know
        raise InputError(f"--plot needs matplotlib, which does not start: {error}") from None


def draw_pair(path: str, problem: LoadedProblem, request: Request, answers: Answers) -> None:
    from exact_tv.plots.canvas import HEIGHT_INCHES

    if answers.has_enclosure:
        _write(path, _pair_panels(problem.p, problem.q, ("p", "q"), request), HEIGHT_INCHES)


def draw_privacy(path: str, problem: LoadedProblem, request: Request, answers: Answers, repeat: int) -> None:
    from exact_tv.enclosure import nearest_float
    from exact_tv.formats.results import brief_text
    from exact_tv.plots import canvas, privacy

    if (found := answers[0].enclosure) is None:
        return
    ((key, given),) = request.quantities[0].arguments
    epsilon, delta = (given, found.upper) if key == "epsilon" else (found.upper, given)
    sought, known = "δε" if key == "epsilon" else "εδ"
    text = f"{canvas.statement(sought, found)} at {known} = {brief_text(given)}"
    mark = privacy.Mark(nearest_float(epsilon), canvas.log10(delta), text)
    curve = privacy.privacy_curve(_sampler(problem.p, problem.q, request), mark)
    title = "The privacy curve" + f" of {repeat:,} runs" * (repeat > 1)
    _write(
        path, [(partial(privacy.draw, curve, mark, title), 1.5 * canvas.PANEL_INCHES)], canvas.PANEL_INCHES
    )


def draw_classes(
    path: str, fitted: Sequence[Fitted], comparisons: Sequence[Comparison], request: Request
) -> None:
    """Each pair was compared one way, so the other cell is filled only if the quantity is symmetric."""
    from itertools import combinations

    from exact_tv.cli.answer import label_of
    from exact_tv.plots import canvas, matrix

    first, is_both = request.quantities[0], len(request.quantities) > 1
    is_symmetric = (
        first.name in _SYMMETRIC or first.is_plain or (first.is_divergence and first.parameter == 0.5)
    )
    cells = {}
    for (i, j), comparison in zip(combinations(range(len(fitted)), 2), comparisons, strict=True):
        cells[i, j] = comparison.answers[0].enclosure
        if is_symmetric or is_both:
            cells[j, i] = comparison.answers[-1].enclosure
    title = label_of(*request.quantities)
    axis_names = ("a sample of", "is taken for") if is_both else ("", "") if is_symmetric else ("p", "q")
    table = matrix.Matrix(
        [side.name for side in fitted],
        cells,
        f"{title[0].upper()}{title[1:]} between fitted Gaussians",
        axis_names,
    )
    panels: list[tuple[Panel, float]] = [(partial(matrix.draw, table), table.inches + 0.8)]
    if len(fitted) == 2 and comparisons[0].answers.has_enclosure:
        p, q = fitted
        names = canvas.short_name(p.name), canvas.short_name(q.name)
        panels += _pair_panels(p.gaussian, q.gaussian, names, request)
    _write(path, panels, table.inches if len(panels) == 1 else canvas.HEIGHT_INCHES)


def _pair_panels(p: Any, q: Any, names: tuple[str, str], request: Request) -> list[tuple[Panel, float]]:
    from exact_tv.formats.results import brief_text
    from exact_tv.plots import canvas, gaussians, products, tradeoff

    sampler, prior = _sampler(p, q, request), dict(request.quantities[0].arguments).get("prior")
    curve = tradeoff.trade_off(sampler, prior)
    errors = partial(tradeoff.draw, curve, names, "" if prior is None else brief_text(prior))
    laws = partial(gaussians.draw if sampler.problem.is_gaussian else products.draw, p, q, names)
    return [(errors, canvas.PANEL_INCHES), (laws, 1.12 * canvas.PANEL_INCHES)]


def _sampler(p: Any, q: Any, request: Request) -> Sampler:
    from exact_tv.api.driver import start_effort
    from exact_tv.distributions.problem import to_problem
    from exact_tv.plots.sampling import Sampler

    return Sampler(to_problem(p, q), start_effort(request.time_limit or _CURVE_SECONDS, False))


def _format(path: str) -> str:
    return os.path.splitext(path)[1][1:].lower()


def _write(path: str, panels: list[tuple[Panel, float]], height: float) -> None:
    from exact_tv.formats.reading.files import write_whole
    from exact_tv.plots.canvas import render

    write_whole(path, render(panels, height, _format(path)))
