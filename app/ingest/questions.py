"""Doubts about files as questions, each answer to which is a set of options."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from app.errors import Choice, Question

Options = Mapping[str, Any]

_MOST_ALIKE = 10
"""A doubt that more sheets than this have in common is one question, as with a file for each of many firms."""
_MOST_QUESTIONS = 100
_SAMPLES = 5


class Place(NamedTuple):
    """What a doubt is about. Its answer holds for this file, or for this sheet of it."""

    location: str
    """As a spreadsheet shows it."""
    file: str
    sheet: str | None = None
    column: str | None = None
    """The column's header."""
    samples: Sequence[str] = ()


class Doubt(NamedTuple):
    code: str
    place: Place
    message: str
    choices: Mapping[str, Options]
    """The options of one file or sheet that each answer means, by its label."""


def as_questions(doubts: Sequence[Doubt], sent: Options, *, one_sheet: bool) -> list[Question]:
    """With `one_sheet`, the upload has no other file or sheet to which an answer could apply by mistake."""
    questions = []
    for alike in _grouped(doubts):
        code, place, message, choices = alike[0]
        if len(alike) > 1:
            message += f" The answer holds for {len(alike) - 1:,} more files or sheets like this one."
        answers = [
            Choice(label, merged(sent, *(options if one_sheet else _scoped(options, d.place) for d in alike)))
            for label, options in choices.items()
        ]
        samples = [cell[:100] for cell in dict.fromkeys(place.samples) if cell][:_SAMPLES]
        questions.append(Question(code, message, place.file, place.sheet, place.column, samples, answers))
    return questions[:_MOST_QUESTIONS]


def merged(*layers: Options) -> dict[str, Any]:
    """Options laid over each other, key by key at every depth."""
    whole: dict[str, Any] = {}
    for layer in layers:
        _lay_over(whole, layer)
    return whole


def _lay_over(whole: dict[str, Any], layer: Options) -> None:
    for key, value in layer.items():
        if isinstance(value, Mapping):
            _lay_over(whole.setdefault(key, {}), value)
        else:
            whole[key] = value


def _grouped(doubts: Sequence[Doubt]) -> Iterator[list[Doubt]]:
    """Where the same options would settle two doubts of one sheet, they are one doubt."""
    kinds: dict[tuple[str, str], dict[tuple[str, str | None], Doubt]] = defaultdict(dict)
    for doubt in doubts:
        kinds[doubt.code, repr(list(doubt.choices.values()))].setdefault((doubt.place.file, doubt.place.sheet), doubt)
    for by_sheet in kinds.values():
        alike = list(by_sheet.values())
        yield from [alike] if len(alike) > _MOST_ALIKE else ([doubt] for doubt in alike)


def _scoped(options: Options, place: Place) -> Options:
    if not options:
        return options
    return {"files": {place.file: options if place.sheet is None else {"sheets": {place.sheet: options}}}}
