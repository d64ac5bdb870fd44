"""Files in, and out come the rows that they add to a dataset."""

from app.differences.tables import ROWS
from app.errors import InvalidInput
from app.ingest.extending.histories import added_histories
from app.ingest.extending.options import with_options
from app.ingest.kinds import Files
from app.ingest.meaning.habits import Habits
from app.ingest.read import GatheredFiles, Reading, gather_files
from app.ingest.tables.read import TableRead, read_table_files
from app.panel import Panel
from app.schemas.datasets import UploadOptions
from app.table import Table


def read_addition(
    files: Files,
    options: UploadOptions,
    sent: UploadOptions,
    habits: Habits,
    data: Panel | Table,
    reserve: Table,
    **limits: int,
) -> tuple[Reading | TableRead, dict[str, Table]]:
    """How the files were read, and their rows for each part of `data`, with blanks where they say nothing.

    Of the `options`, only those that were `sent` must name something in the files. The reading's `reserve` has what is
    to be added to the dataset's.
    """
    if isinstance(data, Table):
        read = read_table_files(files(), options, habits, sent=sent, **limits).finish(is_whole=False)
        if any(warning.code == "rows_numbered" for warning in read.warnings):
            message = "No column names the firm or the loan, so a new row cannot be told from a corrected one. Add one."
            raise InvalidInput.at("files", message, "missing_firm")
        return read, {ROWS: read.table}
    opened = gather_files(files(), options, habits, sent=sent, look=None, **limits)
    if told := _with_the_usual_quantity(options, habits, opened, data):
        opened = gather_files(files(), told, habits, sent=sent, look=None, **limits)
    currency = _currency(habits.currency, opened, data, options)
    opened = opened._replace(habits=opened.habits._replace(currency=currency))
    parts, to_reserve = added_histories(opened.gathered, data, reserve, opened.stock, opened.findings)
    return opened.as_reading(data, to_reserve), parts


def _with_the_usual_quantity(
    options: UploadOptions, habits: Habits, opened: GatheredFiles, panel: Panel
) -> UploadOptions | None:
    """If one table has a column for each of the dataset's firms and does not say what they hold: options that do."""
    firms = set(panel.firms) if opened.findings.spare else set()
    unnamed = [
        spare.place for spare in opened.findings.spare if spare.may_be_firms and firms.intersection(spare.headers)
    ]
    if len(unnamed) != 1 or habits.wide_quantity is None:
        return None
    [place], said = unnamed, {"quantity": habits.wide_quantity}
    return with_options(options, {"files": {place.file: {"sheets": {place.sheet: said}} if place.sheet else said}})


def _currency(stored: str | None, opened: GatheredFiles, panel: Panel, options: UploadOptions) -> str | None:
    """That of the new version. New firms may have another, and a multiplier is taken for a rate of exchange."""
    stated = opened.gathered.currency
    if not stored or not stated:
        return stored or stated
    known, others = set(stored.split(" and ")), set(stated.split(" and ")) - {"$"}
    others = {currency for currency in others - known if not ("$" in known and currency.endswith("D"))}
    scopes = [options, *options.files.values(), *options.sheets.values()]
    if not others or any(scope.multiplier or scope.multipliers.keys() - {"risk_free_rate"} for scope in scopes):
        return stored
    cause = f"These figures are in {stated}, and the dataset's are in {stored}."
    if " and " not in stated and not set(panel.firms).isdisjoint(opened.gathered.names):
        advice = "Convert them, or give a fixed rate in `multipliers`."
        raise InvalidInput.at("files", f"{cause} {advice}", "mixed_currencies")
    opened.findings.warn("mixed_currencies", f"{cause} Sectors and the portfolio add them up as one currency.")
    return " and ".join(sorted(known | others))
