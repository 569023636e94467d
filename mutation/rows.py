"""The rows of proofs_check as tests, so that one runner serves for both."""

import pytest

from proofs_check import registry

CHECKS = registry.all_checks()


@pytest.mark.parametrize("label", CHECKS)
def test_row(monkeypatch, label):
    monkeypatch.setattr(registry, "library_sites", tuple)  # so the row leaves the tracing to the survey
    assert CHECKS[label].run().verdict is CHECKS[label].expected
