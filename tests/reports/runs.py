"""Stored runs for the tests, and a reader of pages."""

import json
from html.parser import HTMLParser
from pathlib import Path

from app.reports.run import Run

ANSWERS = json.loads(Path(__file__).with_name("answers-0.1.json").read_text())
"""One answer of each kind as version 0.1 gave it, rounded and thinned, on synthetic firms with awkward names.

Never regenerate it: it stands for the runs in users' databases.
"""


def stored(kind, result=None, **header):
    header = {"run_id": "run-1", "kind": kind, "created_at": "2026-01-02T03:04:05Z", **header}
    return Run(header, ANSWERS[kind] if result is None else result)


class Page(HTMLParser):
    """`elements` are (tag, attributes); `text` is all that shows; `drawn` is each text of the charts."""

    def __init__(self, content):
        super().__init__()
        self.elements, self.text, self.drawn = [], "", []
        self.feed(content.decode())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag == "text":
            self.drawn.append(data)
        if self.lasttag != "style":
            self.text += data.replace("\xa0", " ")
