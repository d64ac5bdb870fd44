"""Small synthetic books, and sending them."""

import datetime
import json

import numpy as np

DAYS = [str(day) for day in np.busday_offset("2024-01-02", np.arange(80))]
FIRMS = ("ACME", "BOLT", "CORE")


def csv(header, rows, delimiter=","):
    return "".join(
        delimiter.join("" if cell is None else str(cell) for cell in row) + "\n" for row in [header.split(","), *rows]
    )


def cap(firm, day):
    """A random walk of 1% a day, the same whenever it is asked for."""
    steps = np.random.default_rng(list(firm.encode())).normal(0, 0.01, len(DAYS))
    return round(float(500 * np.exp(steps[: DAYS.index(day) + 1].sum())), 3)


def caps(days, firms=FIRMS, header="market_cap", factor=1):
    return csv(
        f"date,firm,{header}", [(day, firm, round(cap(firm, day) * factor, 6)) for day in days for firm in firms]
    )


def debts(firms=FIRMS, day="2023-12-31"):
    return csv("date,firm,short_term_debt,long_term_debt", [(day, firm, 100, 300) for firm in firms])


def book(days=60, firms=FIRMS):
    rates = csv("date,risk_free_rate", [(DAYS[0], 0.05)])
    return {"caps.csv": caps(DAYS[:days], firms), "debts.csv": debts(firms), "rates.csv": rates}


def day(number, firms=FIRMS):
    return {"day.csv": caps([DAYS[number]], firms)}


def day_first(iso):
    return datetime.date.fromisoformat(iso).strftime("%d/%m/%Y")


def post(client, files=None, options=None, *, body=None, headers=None, **query):
    form = {"options": json.dumps(options)} if options is not None else None
    parts = [("files", file) for file in files.items()] if files else None
    return client.post("/datasets", files=parts, data=form, json=body, params=query, headers=headers)


def send(client, files=None, options=None, **more):
    response = post(client, files, options, **more)
    assert response.status_code == 201, response.text
    return response.json()


def digest_whole(client, files=None, options=None, **more):
    response = post(client, files, options, dry_run=True, **more)
    assert response.status_code == 200, response.text
    return response.json()["digest"]


def codes(answer):
    return [warning["code"] for warning in answer["warnings"]]


def warning(answer, code):
    return next(each for each in answer["warnings"] if each["code"] == code)
