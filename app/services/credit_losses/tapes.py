"""The rows of a stored table, as the loans of one day."""

import datetime
from dataclasses import replace

import numpy as np

from app.arrays import to_date, to_day
from app.errors import InvalidInput
from app.services.credit_losses.rated import RatedFirms
from app.services.notices import Notices
from app.services.wording import money
from app.table import Table

_SEVERAL_DATES = 0.1
"""If over this share of the loans come on several dates, those are reporting dates, and the repeats are no slips."""
_DAYS_APART = 31


def loans_on_tape(tape: Table | None, ratings: RatedFirms | None, notices: Notices) -> Table:
    if tape is None:
        message = "This dataset holds histories, where a table of loans is needed: a row a loan, with its `exposure`."
        raise InvalidInput.at("dataset_id", message, "not_a_table")
    tape = _on_its_last_date(tape, notices)
    if ratings is None:
        return tape
    _warn_of_ratings_date(tape, ratings, notices)
    if "firm" in tape.texts:
        return tape
    message = "The tape has no column of borrowers beside its ids, so each id is looked up as a firm of the ratings."
    notices.warn("ids_taken_as_firms", f"{message} If they number the loans, add a column `firm`.")
    return replace(tape, texts={**tape.texts, "firm": tape.ids})


def _on_its_last_date(tape: Table, notices: Notices) -> Table:
    """Rows are in order of id, then date."""
    if tape.days is None or tape.days.min() == tape.days.max():
        return tape
    first, last = to_date(tape.days.min()), to_date(tape.days.max())
    ends = np.flatnonzero(np.diff(tape.ids.codes, append=-1))
    starts = np.concatenate([[0], ends[:-1] + 1])
    if np.mean(tape.days[starts] != tape.days[ends]) <= _SEVERAL_DATES:
        message = f"The loans are dated from {first} to {last}, and each is taken as it stood on its own date."
        notices.warn("dates_differ", f"{message} If that is when it was made, its `maturity` is too long.")
        return tape
    message = f"The tape has rows from {first} to {last}, and only those of {last} are used."
    if len(gone := ends[tape.days[ends] < tape.days.max()]):
        exposure = np.nan_to_num(tape.number("exposure")[gone], posinf=0).clip(0).sum()
        message += f" Loans with no row then are taken as repaid: {len(gone):,}, last owing {money(exposure)}."
    notices.warn("last_date_used", message)
    return tape.take(tape.days == tape.days.max())


def _warn_of_ratings_date(tape: Table, ratings: RatedFirms, notices: Notices) -> None:
    if tape.days is None or (rated_on := ratings.used.as_of) is None:
        return
    if abs(to_day(datetime.date.fromisoformat(rated_on)) - int(tape.days.max())) > _DAYS_APART:
        message = f"The tape is of {to_date(tape.days.max())}, and the ratings are of {rated_on}."
        notices.warn("ratings_of_another_date", f"{message} Rate the borrowers as of the tape's date.")
