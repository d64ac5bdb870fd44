"""Reading an addition to a dataset, as files or as JSON, in the dataset's own way."""

from collections.abc import Mapping, Sequence

from app.differences import Difference, tables
from app.errors import InvalidInput
from app.panel import Panel
from app.records.datasets import NO_RESERVE, Data, Step
from app.records.json_input import parse_json
from app.records.readings import JsonBody, Sent, SentFiles, Upload, as_upload, limits_of
from app.records.store import Store
from app.records.summaries import Legacy, legacy_of
from app.schemas.additions import HistoryAddition, TableData
from app.schemas.common import Notice
from app.services.extending.comparison import compare
from app.services.extending.extend import extend, ids_to_remove, without
from app.services.extending.from_json import parts_of
from app.services.extending.seam import UNIT_CHANGED
from app.services.notices import SHOWN_PER_CODE
from app.storage.datasets import Dataset
from app.table import Table


def read_extension(store: Store, parent: Dataset, sent: Sent | None, remove: Sequence[str]) -> Upload:
    """The parent, without the ids in `remove` and with what was sent."""
    parts: Mapping[str, Table] = {}
    if isinstance(sent, JsonBody):
        depth = store.settings.max_json_depth
        addition = (
            parse_json(TableData, sent.content, depth)
            if parent.is_table
            else parse_json(HistoryAddition, sent.content, depth)
        )
        parts, remove = parts_of(addition), [*remove, *addition.remove]

    data, reserve, legacy = store.datasets.data(parent), store.datasets.reserve(parent), legacy_of(store, parent)
    removed = ids_to_remove(data, remove, reserve.ids.names)
    data, reserve = without(data, removed), tables.applied(reserve, Difference(removed, {}))
    if isinstance(sent, SentFiles):
        upload, parts = _read_files(store, sent, data, reserve, legacy)
    else:
        upload = Upload(data, account=legacy.money, options=legacy.options, habits=legacy.habits, reserve=NO_RESERVE)

    extended = extend(data, removed, parts)
    to_reserve = {part: each.rows_to_store() for part, each in compare(reserve, {tables.ROWS: upload.reserve}).items()}
    doubts_of_unit = [warning for warning in extended.warnings if warning.code == UNIT_CHANGED]
    return upload._replace(
        data=extended.data,
        warnings=[*extended.warnings, *upload.warnings],
        repeated=[*doubts_of_unit, *_still_true([*upload.warnings, *legacy.warnings], extended.data)],
        account={**upload.account, "changes": extended.changes},
        reserve=tables.applied(reserve, Difference((), to_reserve)),
        step=Step(parent, extended.difference, Difference(removed, to_reserve)),
    )


def _read_files(
    store: Store, sent: SentFiles, data: Data, reserve: Table, legacy: Legacy
) -> tuple[Upload, Mapping[str, Table]]:
    """The files as they were read, and their rows for each part of the dataset."""
    from app.ingest.extending.options import inherited_options  # pyarrow is slow to import
    from app.ingest.extending.read import read_addition
    from app.ingest.meaning.habits import Habits

    kind = "histories" if isinstance(data, Panel) else "table"
    if sent.options.kind not in (None, kind):
        raise InvalidInput.at("options.kind", f"The dataset's kind is {kind}, which an addition cannot change.")
    options = inherited_options(legacy.options, legacy.files, sent.options, [name for name, _ in sent.paths])
    habits = Habits(**legacy.habits)
    read, parts = read_addition(sent.opened, options, sent.options, habits, data, reserve, **limits_of(store))
    upload = as_upload(read, options)
    # Nothing converts a dataset whose unit is unknown, so an addition's own cannot be taken for that of all.
    handed_on = {**upload.habits, "money_scale": habits.money_scale}
    return upload._replace(habits=handed_on, account={**upload.account, "money_unit": habits.money_unit}), parts


def _still_true(newest_first: Sequence[Notice], data: Data) -> list[Notice]:
    """The warnings of reading that runs on the new version repeat: the latest of each kind that still concern it."""
    firms = set(data.firms if isinstance(data, Panel) else data.ids.names) if newest_first else set()
    by_code: dict[str, dict[str, Notice]] = {}
    for warning in newest_first:
        named = [firm for firm in (warning.firm, *(warning.firms or ())) if firm]
        concerns_it = not firms.issuperset(named) if warning.code == "firm_left_out" else not firms.isdisjoint(named)
        same = by_code.setdefault(warning.code, {})
        if (concerns_it or not named) and warning.code != UNIT_CHANGED and len(same) < SHOWN_PER_CODE:
            same.setdefault(warning.message, warning)
    return [warning for same in by_code.values() for warning in same.values()]
