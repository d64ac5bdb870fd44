"""What makes a loan unusable, and what makes a book of them doubtful."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from app.arrays import Bools
from app.schemas.common import Notice
from app.schemas.lending.loans import Loan
from app.services.notices import Notices
from app.services.tables import RowFaults
from app.table import BLANK, Table

LONGEST_MATURITY = 100

_SHARES = ("pd", "lgd", "downturn_lgd", "pd_at_origination", "ccf", "interest_rate")
_CHOICES = ("seniority", "repayment", "borrower_type")
_FIGURES = [name for name in Loan.model_fields if name not in ("id", "firm", "sector", *_CHOICES)]
_NAMED = 5


def check_ids(loans: Table, unparsed: Sequence[Notice], faults: RowFaults) -> None:
    """Which of two loans with one id is the right one is not known, even if the other has already failed."""
    copies = np.bincount(loans.ids.codes)
    if failed := Counter(failure.firm for failure in unparsed):
        copies += [failed[name] for name in loans.ids.names]
    copies = copies[loans.ids.codes]
    faults.add(copies > 1, "id", lambda row: f"Duplicate: {copies[row]:,} loans have this id.", "repeated_loan")


def check_figures(loans: Table, in_default: Bools, faults: RowFaults) -> None:
    for name in _SHARES:
        _check_for_percent(loans, name, faults)
    for name in _FIGURES:
        faults.add(loans.text(name).codes != BLANK, name, f"`{name}` is text, and must be a number.")
    faults.check_fields(Loan)

    no_ccf = (loans.number("undrawn") > 0) & np.isnan(loans.number("ccf"))
    faults.add(no_ccf, "ccf", "`undrawn` needs a `ccf`: the share that is drawn by a default.", "missing_value")
    certain = (loans.number("pd") == 1) & ~in_default
    faults.add(certain, "pd", "`pd` is 1, which is certain default. Set `defaulted`, or write 0.01 for 1%.")


def check_maturities(loans: Table, in_default: Bools, faults: RowFaults, *, required: bool) -> None:
    """A loan in default is often past its maturity, and its provision does not depend on it."""
    maturity = np.where(in_default, 1, loans.number("maturity"))

    def is_past(row: int) -> str:
        advice = "Give the years until you expect repayment, or set `defaulted`."
        return f"`maturity` is {maturity[row]:,.6g} years, so the loan is past its maturity. {advice}"

    def is_too_far(row: int) -> str:
        return f"`maturity` is {maturity[row]:,.6g}. Give the years that remain, at most {LONGEST_MATURITY}."

    missing = np.isnan(maturity) & required
    faults.add(missing, "maturity", "`maturity` is missing: give the years that remain.", "missing_value")
    faults.add(maturity <= 0, "maturity", is_past, "past_maturity")
    faults.add(maturity > LONGEST_MATURITY, "maturity", is_too_far)


def warn_of_units(loans: Table, performing: Bools, notices: Notices) -> None:
    """Figures that pass one by one, in a column that as a whole is in another unit."""
    for name in _SHARES:
        column = loans.number(name)
        passed, over = performing & (column > 0), np.count_nonzero((column > 1) & (column <= 100))
        if over > np.count_nonzero(passed) / 20:
            message = f"`{name}` is over 1 on {over:,} other loans. If it is in percent, these are 100 times too high."
            warn_of_loans(loans, passed, "looks_like_percent", message, notices)
    for name, most, code, advice in [
        ("pd", 0.25, "looks_like_percent", "Give decimals: 0.005 is 0.5%."),
        ("maturity", 30, "looks_like_months", "Give years, not months."),
        ("turnover", 100_000, "looks_like_euros", "Give millions of euros."),
    ]:
        column = np.where(performing, loans.number(name), np.nan)
        if np.count_nonzero(high := column > most) > np.count_nonzero(column <= most):
            warn_of_loans(loans, high, code, f"`{name}` is over {most:,g} on most loans. {advice}", notices)


def warn_of_unused_columns(loans: Table, notices: Notices) -> None:
    if unused := sorted({*loans.numbers, *loans.texts} - {*Loan.model_fields, "name", "currency"}):
        notices.warn(
            "unused_columns",
            f"These columns of the tape are no field of a loan, and count for nothing: {', '.join(unused[:30])}. "
            "If one should count, upload the tape again and give its role in `columns`.",
        )


def warn_of_loans(loans: Table, concerned: Bools, code: str, message: str, notices: Notices) -> None:
    """One warning, which counts the loans and names the first few."""
    if len(rows := np.flatnonzero(concerned)):
        names = ", ".join(loans.ids.names[code] for code in loans.ids.codes[rows[:_NAMED]].tolist())
        others = f" and {len(rows) - _NAMED:,} more" if len(rows) > _NAMED else ""
        notices.warn(code, f"Loan{'s' * (len(rows) > 1)} {names}{others}: {message}")


def _check_for_percent(loans: Table, name: str, faults: RowFaults) -> None:
    values = loans.number(name)

    def describe(row: int) -> str:
        return f"`{name}` is {values[row]:g}, which looks like a percent. Give a decimal: {values[row] / 100:g}."

    faults.add((values > 1) & (values <= 100), name, describe, "looks_like_percent")
