"""The drop-downs that change how files are read. Each choice's value is the upload options that it means."""

import datetime
import json
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from app.errors import InvalidInput, Question
from app.ingest.questions import merged

Options = dict[str, Any]

MEANINGS = {
    "Who and when": {"firm": "Borrower", "name": "Full name", "sector": "Sector", "date": "Date"},
    "Market": {
        "market_cap": "Market cap",
        "price": "Share price",
        "shares": "Number of shares",
        "adjusted_price": "Adjusted price",
        "equity_volatility": "Equity volatility",
        "asset_value": "Market value of assets",
        "asset_volatility": "Asset volatility",
        "risk_free_rate": "Risk-free rate",
        "drift": "Drift",
        "horizon": "Horizon",
    },
    "Accounts": {
        "short_term_debt": "Short-term debt",
        "long_term_debt": "Long-term debt",
        "total_liabilities": "Total liabilities",
        "default_point": "Default point",
        "net_income": "Net income",
        "turnover": "Turnover",
        "currency": "Currency",
        "factor": "Your own factor",
    },
    "Lending": {
        "id": "Loan or row id",
        "exposure": "Exposure",
        "undrawn": "Undrawn amount",
        "ccf": "Conversion factor",
        "maturity": "Maturity",
        "interest_rate": "Loan's interest rate",
        "repayment": "Repayment",
        "seniority": "Seniority",
        "borrower_type": "Type of borrower",
        "pd": "PD",
        "pd_at_origination": "PD at origination",
        "grade": "Grade",
        "lgd": "LGD",
        "downturn_lgd": "Downturn LGD",
        "days_past_due": "Days past due",
        "watch_list": "On the watch list",
        "defaulted": "Defaulted",
        "default_date": "Date of default",
    },
}
NOT_USED = "Not used"
_UNTOLD = "As Brink finds"
_LABELS = {role: label for group in MEANINGS.values() for role, label in group.items()} | {
    "equity_value": "Market cap",
    "": _UNTOLD,
    "ignore": NOT_USED,
}
_DEBTS = ("short_term_debt", "long_term_debt", "total_liabilities", "default_point")
_QUANTITIES = ("market_cap", "adjusted_price", "price", "shares", *_DEBTS, "risk_free_rate")
_SCALED = {"market_cap", "equity_value", "asset_value", "shares", *_DEBTS, "net_income", "exposure", "undrawn"}
_FRACTIONS = {
    *("equity_volatility", "asset_volatility", "risk_free_rate", "drift", "interest_rate"),
    *("pd", "pd_at_origination", "lgd", "downturn_lgd", "ccf"),
}
_PER = {"decimal, or marked %": 1, "percent": 0.01, "basis points": 0.0001}
_UNITS = ("units", "thousands", "millions", "billions")
_SETTINGS = {
    "kind": ("The files hold", {"histories": "Prices and debts over time", "table": "A row a borrower or loan"}),
    "date_order": ("Dates", {"day_first": "Day first", "month_first": "Month first", "year_first": "Year first"}),
    "decimal_mark": ("Decimals", {".": "After a point: 1,234.5", ",": "After a comma: 1.234,5"}),
    "bad_cells": ("Cells that cannot be read", {"refuse": "Stop, and show them", "skip": "Leave them out"}),
}


class Menu(NamedTuple):
    label: str
    current: str
    """What holds now. Its value is empty, so a form sends only what was changed."""
    groups: Mapping[str, Mapping[str, str]]
    """By heading, the other choices: each one's options as JSON, by its label."""


Scope = Callable[[Options], Options]
"""Confines options to some files or sheets."""


def label_of(role: str) -> str:
    return _LABELS.get(role) or role.replace("_", " ").capitalize()


def meaning_menu(header: str, key: str, role: str, scope: Scope) -> Menu:
    groups = {"": {"ignore": NOT_USED}, **MEANINGS}
    return _menu(f"Meaning of {header}", label_of(role), groups, lambda chosen: scope({"columns": {key: chosen}}))


def quantity_menu(header: str, role: str, scope: Scope) -> Menu:
    """For a sheet with a column a firm."""
    groups = {"": {quantity: label_of(quantity) for quantity in _QUANTITIES}}
    return _menu(f"Meaning of {header}", label_of(role), groups, lambda chosen: scope({"quantity": chosen}))


def unit_menu(
    header: str, key: str, role: str, unit: str | None, multiplier: float | None, scope: Scope
) -> Menu | None:
    if role in _FRACTIONS:
        current = next((name for name, factor in _PER.items() if factor == (multiplier or 1)), unit or "not stated")
        groups = {"": {name: name for name in _PER}}
        return _menu(f"Unit of {header}", current, groups, lambda chosen: scope({"multipliers": {key: _PER[chosen]}}))
    if role not in _SCALED:
        return None
    groups = {"": {name: name for name in _UNITS}}
    return _menu(f"Unit of {header}", unit or "not stated", groups, lambda chosen: scope({"units": {key: chosen}}))


def question_menu(question: Question) -> Menu:
    answers = {choice.label: json.dumps(choice.options) for choice in question.choices}
    return Menu(question.message, "Choose…", {"": answers})


def setting_menus(options: Options) -> list[Menu]:
    def menu(name: str, label: str, values: dict[str, str]) -> Menu:
        current = values.get(options.get(name) or "", _UNTOLD)
        return _menu(label, current, {"": values}, lambda chosen: {name: chosen})

    return [menu(name, label, values) for name, (label, values) in _SETTINGS.items()]


def with_answers(options: Options, answers: Iterable[str], as_of: datetime.date | None) -> Options:
    """The reader checks the result, as it does any options."""
    try:
        layers = (options, *(json.loads(answer) for answer in answers if answer.strip()))
        chosen = merged(*map(_in_columns, layers))
    except (ValueError, TypeError, AttributeError, RecursionError):
        raise InvalidInput('Write options as one JSON object, such as {"time_zone": "Asia/Tokyo"}.') from None
    if (date := as_of and as_of.isoformat()) != options.get("as_of"):
        chosen["as_of"] = date
    return chosen


def without_file(options: Options, name: str) -> Options:
    """The reader refuses options for a file that it was not given."""
    files = {file: own for file, own in options.get("files", {}).items() if file.partition("/")[0] != name}
    return {key: value for key, value in (options | {"files": files}).items() if value}


def _menu(
    label: str, current: str, groups: Mapping[str, Mapping[str, str]], options_of: Callable[[str], Options]
) -> Menu:
    choices = {
        heading: {words: json.dumps(options_of(value)) for value, words in group.items() if words != current}
        for heading, group in groups.items()
    }
    return Menu(label, current, choices)


def _in_columns(options: Options) -> Options:
    """With every choice of meaning under `columns`, so that a later one replaces an earlier."""
    folded = {name: value for name, value in options.items() if name != "further_columns"}
    if further := options.get("further_columns"):
        folded["columns"] = further | options.get("columns", {})
    for nested in folded.keys() & {"files", "sheets"}:
        folded[nested] = {name: _in_columns(own) for name, own in options[nested].items()}
    return folded
