"""Enclose the delta of differential privacy for an epsilon, or the least epsilon for a delta.

p and q are a mechanism's outputs on two neighbouring inputs, given as for `distance`. Both directions
count: delta is the larger hockey-stick divergence, of p against q or of q against p.
"""

from __future__ import annotations

import argparse

from exact_tv.cli import pictures, stream
from exact_tv.cli.inputs import add_input_arguments
from exact_tv.cli.pairs import answer_pairs, only_pair
from exact_tv.cli.request import add_accuracy_arguments, add_method_arguments, to_request
from exact_tv.errors import InputError
from exact_tv.limits import MAX_PRODUCT_DIMENSION
from exact_tv.options import DISTANCE_ONLY_METHODS, METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_input_arguments(parser)
    group = parser.add_argument_group("what to compute")
    group.add_argument(
        "--epsilon", metavar="LOSS", help="find delta at this privacy loss (this is not --eps)"
    )
    group.add_argument("--delta", metavar="D", help="find the least epsilon with at most this delta")
    group.add_argument("--repeat", default="1", metavar="N", help="compose N independent runs (default 1)")
    group = add_accuracy_arguments(parser, "1e-9 for Gaussians, 1e-4 for products and by lattice")
    add_method_arguments(group, tuple(name for name in METHODS if name not in DISTANCE_ONLY_METHODS))
    pictures.add_plot_argument(parser, "delta against epsilon")
    stream.add_stream_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    from exact_tv.arithmetic.scalars import to_count
    from exact_tv.cli.answer import answer

    if (arguments.epsilon is None) == (arguments.delta is None):
        both = "" if arguments.delta is None else ", but not both"
        raise InputError(
            f"give --epsilon to find delta, or --delta to find epsilon{both}. "
            "--eps is another thing: the relative width of the answer"
        )
    request = to_request(arguments, "privacy-delta" if arguments.delta is None else "privacy-epsilon")
    repeat = to_count(arguments.repeat, "--repeat", 1, MAX_PRODUCT_DIMENSION)
    if arguments.plot is None:
        return answer_pairs(arguments, request, repeat)
    pictures.check_plot(arguments)
    problem = only_pair(arguments, request, "--plot", repeat)
    answers = answer(problem.p, problem.q, request, notes=problem.notes)
    result = stream.show([(problem.tags, answers)], arguments)
    pictures.draw_privacy(arguments.plot, problem, request, answers, repeat)
    return result
