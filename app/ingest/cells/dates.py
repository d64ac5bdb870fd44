"""Dates as people write them. A column's distinct texts are read together, since one may explain another."""

import calendar
import datetime
import re
import unicodedata
import zoneinfo
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from app.arrays import Days, to_date, to_day
from app.schemas.datasets import DateOrder, DateOrigin

NO_DAY = int(np.iinfo(np.int32).min)
PERIODS = ("year", "period", "month_number")
"""The forms that name no day. Each is dated at its last."""

_YEARS = range(1900, 2200)
_MONTH_NAMES = (
    "jan january januar janv janvier ene enero gen",
    "feb february februar fév févr février fev febrero",
    "mar march mär mrz märz mars marzo mrt",
    "apr april avr avril abr abril",
    "may mai mayo mag mei",
    "jun june juni juin junio giu",
    "jul july juli juil juillet julio lug",
    "aug august août aout ago agosto",
    "sep sept september septembre septiembre set",
    "oct october okt oktober octobre octubre ott out",
    "nov november novembre noviembre",
    "dec december dez dezember déc décembre dic diciembre",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_TIME = re.compile(
    r"(?:t|,? |:)(\d{1,2}):(\d\d)(?::\d\d(?:[.,]\d+)?)? ?([ap]m)? ?(?:(z|utc|gmt)|([-+]\d\d):?(\d\d)?|[a-z]{3,4})?$"
)
_NUMERIC = re.compile(r"(\d{1,4})(?:[-/.年년] ?| )(\d{1,2})(?:[-/.月월] ?| )(\d{1,4})[.日일]?", re.ASCII)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:\.0+)?", re.ASCII)
_SERIAL = re.compile(r"(\d{5})(?:[.,]\d+)?", re.ASCII)
_EPOCH = re.compile(r"(\d{9,10})(?:000)*", re.ASCII)
_DAY_MONTH = re.compile(r"(\d{1,4})(?:st|nd|rd|th)?[-/. ]*([^\W\d_]+)[-/., ]*(\d{1,4})")
_MONTH_DAY = re.compile(r"([^\W\d_]+)[-/. ]*(\d{1,2})(?:st|nd|rd|th)?[-/., ]+(\d\d|\d{4})")
_QUARTER = re.compile(
    r"(?:fy ?)?(?P<year>\d{4})[-/ ]?q(?P<quarter>[1-4])|(?P<q>q[1-4][-/ ]?|[1-4]q ?)(?:fy ?|')?(?P<y>\d{4}|\d\d)",
    re.ASCII,
)
_FISCAL_YEAR = re.compile(r"fy[ ']?(\d{4}|\d\d)a?", re.ASCII)
_MONTH_AND_SHORT_YEAR = re.compile(r"([^\W\d_]+)(?:-| '?)(\d\d)")
_MONTH = re.compile(r"(?P<year>\d{4})[-/m](?P<month>\d\d)|(?P<m>\d{1,2}|[^\W\d_]+)[-/ ]+(?P<y>\d{4})")
_DAY_OF_ANY_YEAR = re.compile(r"(?:([^\W\d_]+)\.? ([23]\d)|\b([23]\d)(?:st|th)? ([^\W\d_]+)),?$")
_ORNAMENTS = re.compile(
    r"^(as (of|at) |[a-z]{3} '\d\d (?=[a-z]{3} \d))| ([a-z]{3} \(.{1,4}\)|shares|\$ / shares|\[\d\]).*"
)
"""What statements write around a date: `As of`, `Sep '23 Sep 30, 2023`, `Dec. 31, 2020 USD ($)`."""
_SERIAL_OF_1970: dict[DateOrigin, int] = {"1900": 25569, "1904": 24107, "1960": 3653}
_ORIGINS: dict[DateOrigin, str] = {"1900": "Excel", "1904": "Excel for the Mac", "1960": "SAS or Stata"}
_ORDERS: dict[DateOrder, str] = {"day_first": "Day first", "month_first": "Month first", "year_first": "Year first"}
_DAY = 86_400
_MARKET_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Athens", "Africa/Johannesburg", "Europe/Istanbul", "Asia/Dubai"),
    *("Asia/Karachi", "Asia/Kolkata", "Asia/Bangkok", "Asia/Shanghai", "Asia/Tokyo", "Australia/Sydney"),
    "Pacific/Auckland",
)
"""One for each way in which clocks east of Greenwich are set."""


class _Parsed(NamedTuple):
    form: str
    days: dict[DateOrder | None, int]
    """The day under each order in which the text is a date; under None if the order does not matter."""
    seconds: int = 0
    """The time of day, if it is in UTC."""


class Dates(NamedTuple):
    days: Days
    """`NO_DAY` where a text is not a date."""
    forms: set[str]
    order: DateOrder | None
    """The order of day and month, if the texts themselves show it."""
    order_is_open: bool
    doubt: tuple[int, str] | None
    """A text that cannot be read safely, and the question that it raises."""
    choices: dict[str, dict[str, str]] = {}  # noqa: RUF012
    """The options that each answer to the question means, by its label."""


def date_form(text: str) -> str | None:
    parsed = _parse(text, None, "1900")
    return parsed.form if parsed else None


def is_date(text: str, bare_numbers: bool = False) -> bool:
    """Whether the text is a date. A number such as 39447 or 2007 is one only with `bare_numbers`."""
    form = date_form(text)
    return form is not None and (bare_numbers or form not in ("serial", "compact", "epoch", "year", "month_number"))


def month_in(name: str) -> int | None:
    return _MONTHS.get(name.lower())


def day_of_any_year(text: str) -> tuple[int, int] | None:
    """The month and day of a heading such as `As of June 30,`, which stands above or beside years."""
    match = _DAY_OF_ANY_YEAR.search(text.lower())
    month = _MONTHS.get(match[1] or match[4]) if match else None
    return (month, int(match[2] or match[3])) if match and month else None


def are_years(texts: Sequence[str]) -> bool:
    """Whether these are years, one after the other, and so not figures or a Tokyo firm's codes."""
    if len(texts) < 2 or not all(re.fullmatch(r"(19[5-9]|20[0-4])\d", text, re.ASCII) for text in texts):
        return False
    return all(abs(int(first) - int(second)) == 1 for first, second in pairwise(texts))


def parse_dates(
    texts: Sequence[str],
    order: DateOrder | None,
    time_zone: str | None,
    from_1904: bool,
    origin: DateOrigin | None = None,
) -> Dates:
    zone = zoneinfo.ZoneInfo(time_zone) if time_zone else None
    counted_from = origin or ("1904" if from_1904 else "1900")
    parsed = {index: found for index, text in enumerate(texts) if (found := _parse(text, zone, counted_from))}
    # A lone year or month among full dates is a date cut short.
    if any(found.form not in PERIODS for found in parsed.values()):
        parsed = {index: found for index, found in parsed.items() if found.form not in PERIODS}
    open_ended = {index: found for index, found in parsed.items() if None not in found.days}
    doubt, shown, order_is_open = None, None, False
    if order is None and open_ended:
        order, doubt = _infer_order(open_ended, [found.days[None] for found in parsed.values() if None in found.days])
        votes = [sum(way in found.days for found in open_ended.values()) for way in ("day_first", "month_first")]
        order_is_open = votes[0] == votes[1]
        shown = None if doubt or order_is_open else order
    days = np.full(len(texts), NO_DAY, np.int32)
    for index, found in parsed.items():
        days[index] = found.days.get(None, found.days.get(order, NO_DAY))

    choices = _orders_of(parsed[doubt[0]]) if doubt else {}
    in_utc = {index: found for index, found in parsed.items() if found.form in ("utc", "epoch")}
    serials = [index for index, found in parsed.items() if found.form == "serial"]
    if zone is None and _may_be_a_day_early(list(in_utc.values())):
        late = max(in_utc, key=lambda index: in_utc[index].seconds)
        question = "These times are in UTC, and may be dated a day before the market's own date. Give the market's "
        doubt, choices = (late, question + 'time zone, such as {"time_zone": "Europe/Berlin"}.'), _zones(in_utc)
    elif origin is None and serials and _may_count_from_later(days[serials]):
        question = (
            f"Counted from {counted_from}, this is {to_date(days[serials[0]])}, but these numbers look like days "
        )
        question += 'since 1960, as SAS and Stata count, or since 1904. Give {"date_origin": "1960"}, "1904" or "1900".'
        doubt, choices = (serials[0], question), _origins_of(int(days[serials[0]]) + _SERIAL_OF_1970[counted_from])
    return Dates(days, {found.form for found in parsed.values()}, shown, order_is_open, doubt, choices)


def _orders_of(parsed: _Parsed) -> dict[str, dict[str, str]]:
    return {
        f"{label}: {to_date(parsed.days[order])}": {"date_order": order}
        for order, label in _ORDERS.items()
        if order in parsed.days
    }


def _origins_of(serial: int) -> dict[str, dict[str, str]]:
    """The likeliest comes first: the latest that does not put the date in the future."""
    today = to_day(datetime.date.today())
    origins = sorted(_SERIAL_OF_1970.items(), key=lambda origin: (serial - origin[1] > today, origin[1]))
    return {
        f"From {origin}, as in {_ORIGINS[origin]}: {to_date(serial - of_1970)}": {"date_origin": origin}
        for origin, of_1970 in origins
    }


def _may_be_a_day_early(stamps: list[_Parsed]) -> bool:
    """East of Greenwich, Monday's midnight is on Sunday in UTC. In London that is so only in summer."""
    days = np.array([stamp.days[None] for stamp in stamps], np.int32)
    seconds = np.array([stamp.seconds for stamp in stamps])
    weekdays = (days + calendar.THURSDAY) % 7
    on_sunday_evenings = ((weekdays == calendar.SUNDAY) & (seconds >= _DAY // 3)).sum()
    return bool(
        _skips_only(calendar.FRIDAY, days)
        or on_sunday_evenings > 1 + 2 * (weekdays == calendar.SATURDAY).sum()
        or set(seconds.tolist()) == {0, _DAY - 3600}
    )


def _zones(stamps: dict[int, _Parsed]) -> dict[str, dict[str, str]]:
    """The zones in which all the times are midnight; or, failing any, every zone."""
    moments = [_DAY * stamp.days[None] + stamp.seconds for stamp in list(stamps.values())[:400]]

    def at_midnight(name: str) -> bool:
        zone = zoneinfo.ZoneInfo(name)
        return all(_day_in(zone, moment) != _day_in(zone, moment - 1) for moment in moments)

    fitting = list(filter(at_midnight, _MARKET_ZONES)) or _MARKET_ZONES
    choices = {f"The market's clocks are those of {name}": {"time_zone": name} for name in fitting}
    return choices | {"The dates are right as they are written": {"time_zone": "UTC"}}


def _may_count_from_later(days: Days) -> bool:
    """Read from 1900, days since 1904 or 1960 fall a weekday late, and those since 1960 fall before 1980."""
    on_weekends = ((days + calendar.THURSDAY) % 7 >= calendar.SATURDAY).any()
    at_month_ends = all(to_date(day + 1).day == 1 for day in days[:50])
    is_plausible = at_month_ends or (len(days) > 10 and not on_weekends)
    return _skips_only(calendar.SUNDAY, days) or (days.max() < to_day(datetime.date(1980, 1, 1)) and not is_plausible)


def _skips_only(weekday: int, days: Days) -> bool:
    """Whether these are the trading days of a week whose weekend begins on `weekday`."""
    return len(days) > 10 and set((days + calendar.THURSDAY - weekday) % 7) == {2, 3, 4, 5, 6}


def _infer_order(open_ended: dict[int, _Parsed], settled: list[int]) -> tuple[DateOrder, tuple[int, str] | None]:
    ask = 'Give {"date_order": "day_first"} or "month_first" or "year_first" in the options.'
    day_first = sum("day_first" in found.days for found in open_ended.values())
    month_first = sum("month_first" in found.days for found in open_ended.values())
    order: DateOrder = "day_first" if day_first >= month_first else "month_first"
    next_year = to_day(datetime.date.today()) + 366
    differing = [i for i, found in open_ended.items() if found.days.get("day_first") != found.days.get("month_first")]
    if day_first == month_first and differing:
        return order, (differing[0], f"Day and month cannot be told apart in this column. {ask}")
    if all("year_first" in found.days for found in open_ended.values()):
        for index, found in open_ended.items():
            if found.days.get(order, next_year) >= next_year:
                return order, (index, f"Day and year cannot be told apart in this column. {ask}")
    converted = [to_date(day) for day in settled]
    left_as_text = all(not {"day_first", "month_first"} <= set(found.days) for found in open_ended.values())
    if left_as_text and len(converted) > 3 and all(date.day <= 12 for date in converted):
        message = "Only the dates after the 12th are written this way: a spreadsheet has probably swapped day and "
        return order, (next(iter(open_ended)), message + f"month in the others. If they are right, go on: {ask}")
    return order, None


@lru_cache(1 << 16)
def _parse(text: str, zone: zoneinfo.ZoneInfo | None, origin: DateOrigin) -> _Parsed | None:
    if origin == "1960" and re.fullmatch(r"-?\d{1,5}(\.0)?", text, re.ASCII):
        return _found("serial", {None: int(float(text)) - _SERIAL_OF_1970[origin]})
    if not 4 <= len(text) <= 60:
        return None
    text = _WEEKDAY.sub("", " ".join(unicodedata.normalize("NFKC", text).lower().split()).strip("\"'\0\ufeff"))
    if " " in text:
        text = _ORNAMENTS.sub("", text)
    if match := _COMPACT.fullmatch(text):
        return _found("compact", {None: _day(match[1], match[2], match[3])})
    if (match := _SERIAL.fullmatch(text)) and 10_000 <= int(match[1]) < 80_000:
        return _found("serial", {None: int(match[1]) - _SERIAL_OF_1970[origin]})
    if (match := _EPOCH.fullmatch(text)) and int(match[1]) < 4_000_000_000:
        return _Parsed("epoch", {None: _day_in(zone, int(match[1]))}, int(match[1]) % _DAY)
    if re.fullmatch("[0-9]{6}", text):
        return _found("month_number", {None: _day(text[:4], text[-2:])})
    if re.fullmatch(r"[0-9]{4}(\.0)?", text):
        return _found("year", {None: _day(text[:4], 12, 31)})
    time = _TIME.search(text)
    parsed = _parse_calendar(text[: time.start()] if time else text)
    if parsed is None or time is None or not (time[4] or time[5]):
        return parsed
    offset = 0 if time[4] else 60 * int(time[5]) + int(time[5][0] + (time[6] or "0"))
    hour = int(time[1]) % 12 + 12 * (time[3] == "pm") if time[3] else int(time[1])
    seconds = 60 * (60 * hour + int(time[2]) - offset)
    if zone is None:
        return parsed if offset else _Parsed("utc" if None in parsed.days else parsed.form, parsed.days, seconds)
    return parsed._replace(days={order: _day_in(zone, _DAY * day + seconds) for order, day in parsed.days.items()})


def _parse_calendar(text: str) -> _Parsed | None:
    if match := _NUMERIC.fullmatch(text) or _COMPACT.fullmatch(text):
        a, b, c = match.groups()
        if len(a) == 4:
            return _found("date", {None: _day(a, b, c)})
        return _found("date", {"day_first": _day(c, b, a), "month_first": _day(c, a, b), "year_first": _day(a, b, c)})
    if match := _QUARTER.fullmatch(text):
        quarter = int(match["quarter"] or match["q"].strip("q-/ "))
        return _found("period", {None: _day(match["year"] or match["y"], 3 * quarter)})
    if match := _FISCAL_YEAR.fullmatch(text):
        return _found("period", {None: _day(match[1], 12)})
    if (match := _MONTH_AND_SHORT_YEAR.fullmatch(text)) and match[1] in _MONTHS:
        return _found("period", {None: _day(match[2], _MONTHS[match[1]])})
    if (match := _DAY_MONTH.fullmatch(text)) and match[2] in _MONTHS:
        day, year = (match[3], match[1]) if len(match[1]) == 4 else (match[1], match[3])
        return _found("date", {None: _day(year, _MONTHS[match[2]], day)})
    if (match := _MONTH_DAY.fullmatch(text)) and match[1] in _MONTHS:
        return _found("date", {None: _day(match[3], _MONTHS[match[1]], match[2])})
    if match := _MONTH.fullmatch(text):
        month = match["month"] or match["m"]
        return _found("period", {None: _day(match["year"] or match["y"], _MONTHS.get(month, month))})
    return None


def _found(form: str, days: dict[DateOrder | None, int | None]) -> _Parsed | None:
    valid = {order: day for order, day in days.items() if day is not None}
    return _Parsed(form, valid) if valid else None


def _day(year: str, month: str | int, day: str | int | None = None) -> int | None:
    """The day number, of the month's last day by default. Two-digit years run from 1950 to 2049."""
    try:
        full_year = int(year) + (0 if len(year) != 2 else 1900 if int(year) >= 50 else 2000)
        last = calendar.monthrange(full_year, int(month))[1]
        date = datetime.date(full_year, int(month), last if day is None else int(day))
    except ValueError:
        return None
    return to_day(date) if full_year in _YEARS else None


def _day_in(zone: zoneinfo.ZoneInfo | None, seconds: int) -> int:
    moment = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(seconds=seconds)
    return to_day(moment.astimezone(zone or datetime.UTC).date())
