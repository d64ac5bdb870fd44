"""`/dd/history`: is it getting worse, and for whom."""

import datetime
from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters.common import (
    DD_AXIS,
    MOST_NAMES,
    MOST_PANELS,
    POOL,
    distinct,
    known,
    lowest_first,
    names_of,
    pools_of,
    sentences,
    showing,
    subject,
    values,
    weakest_first,
    where,
)
from app.reports.columns import Column, date, table, under
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_TRIGGERS = {"pd_threshold": "High PD", "fast_fall": "Fast fall"}
_MOST_FALLS = 10
_LONGEST_HOLIDAY = datetime.timedelta(days=10)
_TIME = Axis("End of the window", dates=True)


class _Trend:
    def __init__(self, run: Run) -> None:
        self.run, self.points = run, run.rows("results")
        self.last = max(values(self.points, "date"))
        self.latest = lowest_first(_still_priced(where(self.points, date=self.last)), "dd")
        self.firms = distinct(self.points, "firm")
        self.pools = pools_of(run) if len(self.firms) > 1 else []
        self.alerts = run.rows("watch_list")
        self.firm_alerts = where(self.alerts, level="firm")
        self.ever = _by_name(self.firm_alerts, self.latest, "firm")
        self.falls = lowest_first(known(where(self.firm_alerts, trigger="fast_fall"), "fall"), "fall")[::-1]
        until = {row["firm"]: row["until"] for row in self.ever}
        self.current = [row for row in self.latest if until.get(row["firm"], "") >= _priced_on(row)]


def _priced_on(point: Row) -> str:
    return str(point.get("as_of") or point["date"])


def _still_priced(points: Sequence[Row]) -> list[Row]:
    """Of one date's points, those of the firms whose prices had not stopped. A holiday is no stop."""
    days = [datetime.date.fromisoformat(_priced_on(point)) for point in points]
    latest = max(days)
    return [point for point, day in zip(points, days, strict=True) if latest - day <= _LONGEST_HOLIDAY]


def _by_name(alerts: Sequence[Row], latest: Sequence[Row], key: str) -> list[Row]:
    """One row for each name that was ever listed: the latest first, and among those the closest to default."""
    spells: dict[str | None, list[Row]] = {}
    for alert in lowest_first(alerts, "date"):
        spells.setdefault(alert.get(key), []).append(alert)
    now = {row[key]: row for row in latest}
    rows = [
        now.get(name, {})
        | {key: name, "sector": own[0].get("sector"), "spells": own}
        | {"first": own[0]["date"], "again": own[-1]["date"], "until": max(values(own, "until"))}
        for name, own in spells.items()
    ]
    return sorted(lowest_first(rows, "dd"), key=lambda row: row["until"], reverse=True)


def chapter(run: Run) -> Chapter:
    found = _Trend(run)
    highlights = [
        Highlight(f.whole(len(found.firms)), "Firms followed"),
        Highlight(f.whole(len(found.current)), f"At a trigger on {f.day(found.last)}"),
        Highlight(f.whole(len(found.ever)), "On the watch list at some time"),
    ]
    exhibits: list[Chart | Table] = [_timeline(found), *_charts(found), *_tables(found)]
    terms = ["dd", "cdd", "pool" if found.pools else ""]
    return Chapter(list(_findings(found)), exhibits, highlights if len(found.firms) > 1 else [], terms)


def _findings(found: _Trend) -> Iterator[str]:
    when, current, several = f"On {f.day(found.last)}", found.current, len(found.firms) > 1
    if not several:
        yield f"{when}, {f.name(found.firms[0])} {'meets a' if current else 'meets no'} trigger of the watch list."
    elif current:
        share = f"{len(current):,} of {f.count(len(found.latest), 'firm')} {'meets' if len(current) == 1 else 'meet'}"
        yield f"{when}, {share} a trigger of the watch list: {names_of(current)}."
    else:
        yield f"{when}, no firm meets a trigger of the watch list."

    together = where(found.pools, sector=None) if several else found.points
    if path := known(together, "dd"):
        whose = "The distance to default (DD) of all firms together" if several else "Its distance to default (DD)"
        lowest, *_, highest = lowest_first([*path, path[-1]], "dd")
        extremes = f"Its low was {_point(lowest)}, and its high {_point(highest)}." if len(path) > 1 else ""
        yield sentences(f"{whose} was {_point(path[-1])}.", extremes)
    if several and found.ever:
        firms, spells = f.count(len(found.ever), "firm"), f.count(len(found.firm_alerts), "spell")
        yield f"In all, {firms} went on the list, in {spells}. A listing is a prompt to look, not a forecast."
    for alert in found.falls[:1]:
        yield (
            f"The largest fall at listing was that of {f.name(alert['firm'])}: {f.fixed(alert['fall'])} between "
            f"{f.day(alert['peak_date'])} and {f.day(alert['date'])}, to a DD of {f.fixed(alert['dd'])}."
        )
    priced = set(values(found.latest, "firm"))
    if gone := [row for firm, row in {row["firm"]: row for row in found.points}.items() if firm not in priced]:
        ends = f.listed([f"{f.name(row['firm'])} ({f.day(_priced_on(row))})" for row in gone])
        yield f"The series ends early for {ends}."


def _point(row: Row) -> str:
    return f"{f.fixed(row['dd'])} on {f.day(row['date'])}"


def _charts(found: _Trend) -> Iterator[Chart]:
    window = f"Each point is fitted on the {found.run.parameters.get('window_days', 365):,} days up to it."
    if together := where(found.pools, sector=None):
        yield _paths("DD and CDD of all firms together", [together], window)
    latest = weakest_first(where(found.pools, date=found.last), "dd")
    sectors = [name for name in dict.fromkeys(values([*latest, *found.pools], "sector")) if name is not None]
    if shown := sectors[:MOST_PANELS]:
        paths = [where(found.pools, sector=name) for name in shown]
        yield _paths("DD and CDD by sector", paths, showing(shown, sectors, "weakest sectors at the end"))
    firms = distinct(lowest_first(known(found.points, "dd"), "dd"), "firm")[:MOST_PANELS]
    by_firm: dict[str, list[Row]] = {firm: [] for firm in firms}
    for row in found.points:
        if row["firm"] in by_firm:
            by_firm[row["firm"]].append(row)
    note = sentences("" if together else window, showing(firms, found.firms, "firms that came closest to default"))
    yield _paths("DD and CDD by firm", list(by_firm.values()), note)


def _paths(title: str, paths: Sequence[Sequence[Row]], note: str) -> Chart:
    panels = [
        Panel(
            subject(path[0]) if len(paths) > 1 else "",
            [Series(measure.upper(), values(path, measure), values(path, "date")) for measure in ("dd", "cdd")],
        )
        for path in paths
    ]
    axis = DD_AXIS._replace(label="Standard deviations from default")
    return Plot(title, panels, axis, _TIME, 2 if len(paths) <= 4 else 3, note=note)


def _timeline(found: _Trend) -> Chart:
    shown = found.ever[: MOST_NAMES + 5]
    series = []
    for trigger, label in _TRIGGERS.items():
        spells = [
            spell | {"place": place}
            for place, row in enumerate(shown)
            for spell in where(row["spells"], trigger=trigger)
        ]
        if spells:
            starts, places, ends = (values(spells, field) for field in ("date", "place", "until"))
            series.append(Series(label, starts, places, upper=ends, mark="spans"))
    options, rules = found.run.parameters, ""
    if {"watch_pd", "watch_fall", "watch_days"} <= options.keys():
        ending = f", to under {f.exact(options['watch_dd'])}" if "watch_dd" in options else ""
        rules = (
            f"High PD: {f.level(options['watch_pd'])} or more. Fast fall: {f.level(options['watch_fall'])} or more "
            f"of the DD, and at least 1, lost within {f.count(options['watch_days'], 'day')}{ending}."
        )
    note = sentences(rules, showing(shown, found.ever, "firms listed most lately"))
    axis = Axis("From listing to the last date on which the trigger was met", dates=True)
    return Comparison(
        "Who was on the watch list, and when", [Panel("", series)], axis, values(shown, "firm"), note=note
    )


def _tables(found: _Trend) -> Iterator[Table]:
    last, latest = f.day(found.last), weakest_first(where(found.pools, date=found.last), "dd")
    listing = (
        Column("spells", "Spells", lambda spells: f.whole(len(spells))),
        date("first", "First listed"),
        date("again", "Last listed"),
        date("until", "Last met"),
        *under(last, "dd", "pd"),
    )
    yield table("Watch list of firms, the latest first", found.ever, "firm", "sector", *listing)
    if found.pools:
        levels = ("sector", "portfolio") if len(distinct(found.pools, "sector")) > 1 else ("portfolio",)
        rows = _by_name([alert for alert in found.alerts if alert["level"] in levels], latest, "sector")
        yield table("Watch list of sectors, the latest first", rows, POOL, *listing)
    fall = (
        date("peak_date", "From"),
        date("date", "To"),
        Column("fall", "Fall in DD", f.fixed),
        *under("After it", "dd", "pd"),
    )
    falls = found.falls[:_MOST_FALLS]
    yield table("Falls that listed a firm", falls, "firm", "sector", *fall, note=showing(falls, found.falls, "largest"))
    measures = "asset_volatility", "tail_volatility", "dd", "pd", "cdd", "cpd"
    yield table(f"Sectors on {last}, the weakest first", latest, POOL, "firms", *measures)
    yield table(f"Firms on {last}, the closest to default first", found.latest, "firm", "sector", *measures)
