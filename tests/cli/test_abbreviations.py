"""A script that abbreviates a flag of version 0.1.0 keeps working."""

import pytest

from exact_tv.cli import build_parser

PAIR = "mean1 cov1 mean2 cov2 doubles"
REQUEST = "eps digits method overlap cross-check explain time-limit seed failure-probability json"
SUITE = "family max-dim count seed jobs scheduler"
FLAGS = {
    "audit": f"{SUITE} command products quantity rel-tol abs-tol strict no-strict timeout "
    "search json html save",
    "distance": f"{PAIR} {REQUEST} jobs scheduler",
    "precision": f"{PAIR} dtype quantity time-limit json",
    "samples": f"{REQUEST} by columns exclude ddof ridge drop-missing similar-classes header "
    "delimiter decimal encoding sheet doubles csv jobs scheduler",
    "vectors": f"{SUITE} output list",
    "verify": f"{PAIR} claim rel-tol abs-tol quantity time-limit json",
}


@pytest.mark.parametrize("command", FLAGS)
def test_every_abbreviation_keeps_its_meaning(command):
    parser = build_parser()._subparsers._group_actions[0].choices[command]
    flags = [f"--{name}" for name in ["help", *FLAGS[command].split()]]
    for flag in flags:
        for prefix in (flag[:length] for length in range(3, len(flag))):
            if sum(other.startswith(prefix) for other in flags) == 1:
                assert [match[1] for match in parser._get_option_tuples(prefix)] == [flag]
