import pytest

from exact_tv.audit import runner


@pytest.fixture
def known_to_answer(monkeypatch):
    """Leave out the first contact, which starts the target once more only to see that it answers at all."""
    monkeypatch.setattr(runner, "_probe", lambda *_: [])
