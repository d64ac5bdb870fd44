"""A browser without script, on the test client: it follows links and sends forms as the pages have them."""

import io
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urlencode, urljoin

import numpy as np
import pandas as pd

_EMPTY = {"input", "link", "meta", "img", "br"}


@dataclass(eq=False)
class Element:
    tag: str
    attributes: dict
    parent: "Element | None"
    children: list = field(default_factory=list)

    @property
    def text(self):
        return " ".join("".join(each if isinstance(each, str) else f"{each.text} " for each in self.children).split())

    def find(self, *tags):
        for child in self.children:
            if isinstance(child, Element):
                if not tags or child.tag in tags:
                    yield child
                yield from child.find(*tags)

    def within(self, tag):
        return self if self.tag == tag else self.parent.within(tag)


class _Tree(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.root = self._open = Element("", {}, None)
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self._open.children.append(element := Element(tag, dict(attributes), self._open))
        if tag not in _EMPTY:
            self._open = element

    def handle_endtag(self, tag):
        assert self._open.tag == tag, f"</{tag}> closes <{self._open.tag}>"
        self._open = self._open.parent

    def handle_data(self, data):
        self._open.children.append(data)


class Page:
    def __init__(self, client, response):
        self.client, self.response, self.status = client, response, response.status_code
        assert response.headers["content-type"].startswith("text/html"), response.text
        self.root = _Tree(response.text).root
        self.text = next(self.root.find("body")).text
        self.heading = next(self.root.find("h1")).text
        self.address = response.url.raw_path.decode()
        self._chosen = {}

    @property
    def run_id(self):
        return re.search(r"[0-9a-f-]{36}", self.address)[0]

    def href(self, text):
        found = (link for link in self.root.find("a") if link.text.startswith(text))
        return urljoin(self.address, next(found).attributes["href"])

    def follow(self, text):
        return Page(self.client, self.client.get(self.href(text)))

    def rows(self, kind):
        """The cells of the first table of a class."""
        table = next(each for each in self.root.find("table") if kind in each.attributes.get("class", ""))
        return [[cell.text for cell in row.find("th", "td")] for row in table.find("tr") if row.parent.tag != "thead"]

    def choose(self, label, option):
        """In the drop-down whose label holds these words."""
        ids = {each.attributes.get("for") for each in self.root.find("label") if label in each.text} - {None}
        menus = self.root.find("select")
        menu = next(m for m in menus if m.attributes.get("id") in ids or label in m.attributes.get("aria-label", ""))
        self._chosen[menu] = next(each for each in menu.find("option") if option in each.text)
        return self

    def press(self, text, typed=None, **request):
        """`typed` replaces the form's own values, by name."""
        button = next(each for each in self.root.find("button") if each.text == text)
        form, typed = button.within("form"), typed or {}
        pairs = [(name, value) for name, value in self._values(form) if name not in typed] + list(typed.items())
        if "name" in button.attributes:
            pairs.append((button.attributes["name"], button.attributes["value"]))
        action, content = form.attributes["action"].partition("#")[0], urlencode(pairs, doseq=True)
        if form.attributes.get("method") != "post":
            return Page(self.client, self.client.get(f"{action}?{content}"))
        return Page(self.client, self.client.post(action, content=content, **request))

    def upload(self, files):
        form = next(each for each in self.root.find("form") if "enctype" in each.attributes)
        parts = [("files", (name, content)) for name, content in files.items()]
        return Page(
            self.client, self.client.post(form.attributes["action"], data=dict(self._values(form)), files=parts)
        )

    def _values(self, form):
        for control in form.find("input", "select", "textarea"):
            own = control.attributes
            if control.tag == "select":
                options = list(control.find("option"))
                chosen = self._chosen.get(control) or next(
                    (o for o in options if "selected" in o.attributes), options[0]
                )
                yield own["name"], chosen.attributes.get("value", chosen.text)
            elif own.get("type") != "file" and (own.get("type") != "checkbox" or "checked" in own):
                yield own["name"], own.get("value", control.text)


def visit(client, address="/ui", **request):
    return Page(client, client.get(address, **request))


def sign_in(client, key):
    client.cookies.clear()
    return visit(client).press("Sign in", {"key": key["Authorization"].removeprefix("Bearer ")})


def borrowers(count=6, **changed):
    """A synthetic sheet with a row a borrower. Each has more debt than the one before."""
    columns = {
        "Ticker": [f"F{number}" for number in range(count)],
        "Company": [f"Mill {number}" for number in range(count)],
        "Sector": ["Energy", "Retail"] * (count // 2),
        "Market cap": 100,
        "Equity vol": 0.5,
        "Total liabilities": np.linspace(50, 900, count),
        "Risk-free rate": 0.03,
    }
    return pd.DataFrame(columns | changed).dropna(axis=1, how="all").to_csv(index=False)


def histories(first="2023-01-02", last="2024-06-28"):
    """Synthetic daily caps of two firms, whichever days are asked for, and their debts."""
    days = pd.bdate_range("2023-01-02", "2024-12-31")
    caps = 100 * np.exp(np.random.default_rng(1).normal(0, 0.03, (len(days), 2)).cumsum(axis=0))
    wide = pd.DataFrame(caps.round(3), pd.Index(days, name="date"), pd.Index(["MILL", "FORGE"], name="firm"))
    long = wide[first:last].stack().rename("market_cap")
    return {
        "caps.csv": long.to_csv(),
        "debts.csv": "date,firm,default_point\n2022-12-31,MILL,300\n2022-12-31,FORGE,90\n",
    }


def rated(client, files, **typed):
    book = visit(client).upload(files).press("Keep and rate", typed)
    assert "/ui/books/" in book.address, book.text
    return book


def frame_of(response):
    return pd.read_csv(io.BytesIO(response.content))
