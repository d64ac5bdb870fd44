"""What surrounds the findings of any kind of run: its scope, warnings, parameters and record."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from app.reports import formats as f
from app.reports.chapters import title_of
from app.reports.document import Chapter
from app.reports.run import Row, Run

Pairs = list[tuple[str, str]]

_MOST_MESSAGES = 6
_MOST_NAMES = 30
_MOST_ITEMS = 20
_MORE = "More of this kind, which the export lists."
_HISTORICAL_DRIFT = (
    "The drift is historical: it carries the past move of the share price forward, so a firm whose shares rose is "
    "expected to go on rising, and looks safer for it. Set `drift` to `risk_free` to leave that out."
)
_CLOSING_IN_0_1 = re.compile(r"[\d,]+ more warnings of this kind")
_SENTENCE_END = re.compile(r"(?<=\.) (?=[A-Z])")


class Cause(NamedTuple):
    """The warnings, or the failures, that have one code."""

    code: str
    lines: Pairs
    """Whom it concerns, and the message."""


def scope(run: Run) -> Pairs:
    header, source = run.header, run.source
    data = "Given in the request"
    if source.dataset or source.files:
        data = f.name(source.dataset) if source.dataset else f.listed([f.name(file) for file in source.files])
    elif header.get("dataset_id"):
        data = "Synthetic example" if run.is_synthetic else f"Dataset {header['dataset_id']}"
    periods = run.parameters.get("periods") or []
    spans = [f"{f.name(period['name'])}: {f.day(period['start'])} to {f.day(period['end'])}" for period in periods]
    found = [
        ("Reference", header.get("reference")),
        ("Data", data),
        ("Currency", f.name(source.currency) if source.currency else None),
        ("Periods" if len(spans) > 1 else "Period", "\n".join(spans if len(spans) < 6 else _ends(spans))),
        ("Calculated", _moment(header["created_at"])),
    ]
    return [(label, value) for label, value in found if value]


def caveats(runs: Sequence[Run], chapters: Sequence[Chapter]) -> list[str]:
    """What the reader must bear in mind of every figure."""
    found = list(dict.fromkeys(chapter.caveat for chapter in chapters))
    if any(run.parameters.get("drift") == "historical" for run in runs):
        found.append(_HISTORICAL_DRIFT)
    return found


def notices(rows: Sequence[Row]) -> list[Cause]:
    """Each message once, with all whom it concerns. After a few of one code, the rest are only named."""
    causes: dict[str, dict[str, list[Row]]] = {}
    for row in rows:
        message = _MORE if _stands_for_many(row) else row["message"]
        causes.setdefault(row["code"], {}).setdefault(message, []).append(row)
    return [Cause(code, _lines(messages)) for code, messages in causes.items()]


def concerned(notices: Sequence[Row], most: int) -> str:
    """`LEH (2009, 2010) and AIG`."""
    periods: dict[str | None, dict[str, None]] = {}
    for notice in notices:
        firms = list(filter(None, [notice.get("firm"), *(notice.get("firms") or ())]))
        for subject in firms or [notice.get("sector")]:
            periods.setdefault(subject, {}).update(dict.fromkeys(filter(None, [notice.get("period")])))
    names = []
    for subject, found in periods.items():
        when = f.listed([f.name(period) for period in found], 3)
        if subject or when:
            names.append(f"{f.name(subject)} ({when})" if subject and when else f.name(subject or f"period {when}"))
    return f.listed(names, most)


def parameters(runs: Sequence[Run]) -> list[tuple[str, Pairs]]:
    """By heading. What the runs of a study have in common is given once."""
    first, *others = (run.parameters for run in runs)
    shared = {name: value for name, value in first.items() if all(other.get(name, ...) == value for other in others)}
    groups = [("In every calculation" if others else "", shared)]
    groups += [(title_of(run.kind), {k: v for k, v in run.parameters.items() if k not in shared}) for run in runs]
    written = [(title, [(k, _written(v)) for k, v in group.items() if v not in (None, [])]) for title, group in groups]
    return [(title, pairs) for title, pairs in written if pairs]


def records(runs: Sequence[Run], dataset: Row | None) -> list[tuple[str, Pairs]]:
    """What ties the page to the stored runs. Digests are printed whole, so that they can be checked."""
    header = runs[0].header
    files = [(f.name(file["name"]), file["sha256"]) for file in (dataset or {}).get("originals", ())]
    ignored = (dataset or {}).get("ignored", ())
    shared = [
        ("Dataset", header.get("dataset_id")),
        ("Data digest", header.get("dataset_digest")),
        *files,
        ("Not read", "\n".join(_first([f"{row['location']}: {row['reason']}" for row in ignored]))),
        ("Caller", header.get("caller")),
        ("Versions", ", ".join(f"{name} {version}" for name, version in (header.get("versions") or {}).items())),
    ]
    groups = [("", _identity(runs[0].header) + shared)]
    if dataset is not None:
        groups = [(title_of(run.kind), _identity(run.header)) for run in runs] + [("Data and code", shared)]
    return [(title, [(label, value) for label, value in pairs if value]) for title, pairs in groups]


def _stands_for_many(notice: Row) -> bool:
    """The runs that release 0.1.0 stored have no `more`, and their wording can never change."""
    return bool(notice["more"] if "more" in notice else _CLOSING_IN_0_1.match(notice["message"]))


def _identity(header: Row) -> list[tuple[str, Any]]:
    return [
        ("Run", header["run_id"]),
        ("Request digest", header.get("request_digest")),
        ("Result digest", header.get("result_digest")),
        (f"Chain hash at {header.get('chain_position') or 0:,}", header.get("chain_hash")),
    ]


def _moment(iso: str) -> str:
    return f"{f.day(iso)}, {iso[11:16]} UTC"


def _ends(items: list[str]) -> list[str]:
    return [items[0], f"{len(items) - 2:,} more, then", items[-1]]


def _lines(messages: dict[str, list[Row]]) -> Pairs:
    """Sentences that an earlier line has said, such as advice, are not said again."""
    texts = [text for text in messages if text != _MORE]
    shown = len(texts) if len(texts) <= _MOST_MESSAGES else _MOST_MESSAGES - 1
    lines, said = [], set[str]()
    for text in texts[:shown]:
        first, *rest = _SENTENCE_END.split(text)
        lines.append((concerned(messages[text], _MOST_NAMES), " ".join([first, *(s for s in rest if s not in said)])))
        said.update(rest)
    if others := [notice for text in [*texts[shown:], _MORE] for notice in messages.get(text, ())]:
        lines.append((concerned(others, _MOST_NAMES), _MORE))
    return lines


def _written(value: Any, nested: bool = False) -> str:
    if isinstance(value, dict):
        items = [f"{f.name(name)}: {_written(item, True)}" for name, item in value.items() if item not in (None, {})]
    elif isinstance(value, list):
        items = [_written(item, True) for item in value]
        if value and isinstance(value[0], dict | list) and not nested:
            return "\n".join(_first([_written(item) or "none" for item in value]))
    else:
        return str(value).lower() if isinstance(value, bool) else f.name(str(value))
    text = ", ".join(_first(items))
    return f"({text})" if nested else text


def _first(items: list[str]) -> list[str]:
    return items if len(items) <= _MOST_ITEMS else [*items[:_MOST_ITEMS], f"and {len(items) - _MOST_ITEMS:,} more"]
