import os
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import pytest

from exact_tv.audit import audit
from tests.audit import faulty
from tests.audit.support import posix_only

pytestmark = posix_only

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
QUIET += " --disable-component-update --disable-sync"
# A page of the test's own holds the report in a frame, and writes down what the browser made of it.
INSPECTOR = """<iframe src="report.html" width="1000" height="800" onload="
  const page = this.contentDocument, box = element => element.getBoundingClientRect();
  const inside = (a, b) => a.width > 3 && a.left >= b.left && a.right <= b.right && a.bottom <= b.bottom;
  const marks = [...page.querySelectorAll('.plot :is(.ok, .wrong, .excused, .broken)')];
  document.body.textContent = JSON.stringify({
    ran: page.title == 'run',
    foreign: page.querySelectorAll('script, img').length,
    shown: page.body.innerText.includes('<img src=x'),
    marks: marks.filter(mark => inside(box(mark), box(mark.closest('svg')))).length,
    styled: page.defaultView.getComputedStyle(page.querySelector('.plots')).display == 'grid',
    overflows: page.documentElement.scrollWidth > 1000,
  })"></iframe>"""


@cache
def report():
    found = audit(faulty.markup, families="ordinary,mixed-units", count=4)
    return replace(found, target=faulty.MARKUP)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


def test_the_page_stands_alone_and_the_targets_words_stay_text():
    page = Page(report().to_html())
    assert page.tags.count("figure") == 2
    assert not {"script", "img", "link"} & set(page.tags) and not {"src", "href", "onerror"} & page.attributes
    assert "<script>document.title='run'</script>" in page.text and "url(" not in page.text


def test_control_characters_reach_neither_the_page_nor_the_terminal():
    for text in (report().to_html(), str(report())):
        assert b"\x1b" not in text.encode() and r"\x1b[2J" in text


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")
def test_a_browser_draws_every_point_and_runs_nothing(tmp_path):
    (tmp_path / "report.html").write_text(report().to_html(), "utf-8")
    (tmp_path / "inspector.html").write_text(INSPECTOR)
    flags = [*QUIET.split(), f"--user-data-dir={tmp_path / 'profile'}", "--allow-file-access-from-files"]
    flags += ["--no-sandbox"] * (os.geteuid() == 0)
    command = [CHROMIUM, *flags, "--dump-dom", (tmp_path / "inspector.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert '{"ran":false,"foreign":0,"shown":true,"marks":8,"styled":true,"overflows":false}' in shown
