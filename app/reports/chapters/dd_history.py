"""`/dd/history`: is it getting worse, and for whom."""

import datetime
from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters import graded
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
    where,
)
from app.reports.columns import Column, date, table, under
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_MOST_FALLS = 10
_LONGEST_HOLIDAY = datetime.timedelta(days=10)
_TIME = Axis("End of the window", dates=True)


class _Trend:
    def __init__(self, run: Run) -> None:
        self.run, self.points = run, run.rows("results")
        self.last = max(values(self.points, "date"))
        self.latest = graded.riskiest_first(_still_priced(where(self.points, date=self.last)))
        self.is_graded = graded.is_graded(run)
        self.measure = "calibrated_pd" if self.is_graded else "dd"
        self.chance = graded.columns() if self.is_graded else ("pd",)
        self.firms = distinct(self.points, "firm")
        self.pools = pools_of(run) if len(self.firms) > 1 else []
        self.alerts = run.rows("watch_list")
        self.firm_alerts = where(self.alerts, level="firm")
        self.ever = _by_name(self.firm_alerts, self.latest, "firm")
        self.falls = sorted(known(where(self.firm_alerts, trigger="fast_fall"), "fall"), key=_size_of_fall)[::-1]
        until = {row["firm"]: row["until"] for row in self.ever}
        self.current = [row for row in self.latest if until.get(row["firm"], "") >= _priced_on(row)]


def _size_of_fall(alert: Row) -> float:
    before = alert.get("calibrated_pd_before")
    return float(alert["fall"] if before is None else alert["calibrated_pd"] - before)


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
    return sorted(graded.riskiest_first(rows), key=lambda row: row["until"], reverse=True)


def chapter(run: Run) -> Chapter:
    found = _Trend(run)
    highlights = [
        Highlight(f.whole(len(found.firms)), "Firms followed"),
        Highlight(f.whole(len(found.current)), f"At a trigger on {f.day(found.last)}"),
        Highlight(f.whole(len(found.ever)), "On the watch list at some time"),
    ]
    exhibits: list[Chart | Table] = [_timeline(found), *_charts(found), *_tables(found)]
    terms = ["dd", "" if found.is_graded else "cdd", "pool" if found.pools else ""]
    shown = highlights if len(found.firms) > 1 else []
    return graded.with_model(Chapter(list(_findings(found)), exhibits, shown, terms), run)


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
    if path := known(together, "calibrated_pd"):
        whose = "The mean calibrated PD of all firms" if several else "Its calibrated PD"
        highest = graded.riskiest_first(path)[0]
        now, high = (f"{graded.figures(row)} on {f.day(row['date'])}" for row in (path[-1], highest))
        yield sentences(f"{whose} was {now}.", f"Its high was {high}." if highest is not path[-1] else "")
    elif path := known(together, "dd"):
        whose = "The distance to default (DD) of all firms together" if several else "Its distance to default (DD)"
        lowest, *_, highest = lowest_first([*path, path[-1]], "dd")
        extremes = f"Its low was {_point(lowest)}, and its high {_point(highest)}." if len(path) > 1 else ""
        yield sentences(f"{whose} was {_point(path[-1])}.", extremes)
    if several and found.ever:
        firms, spells = f.count(len(found.ever), "firm"), f.count(len(found.firm_alerts), "spell")
        yield f"In all, {firms} went on the list, in {spells}. A listing is a prompt to look, not a forecast."
    for alert in known(found.falls[:1], "calibrated_pd"):
        yield (
            f"The largest rise at listing was that of {f.name(alert['firm'])}: "
            f"from {graded.figures(alert, '{}_before')} on {f.day(alert['peak_date'])} "
            f"to {graded.figures(alert)} on {f.day(alert['date'])}."
        )
    for alert in () if found.is_graded else found.falls[:1]:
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
        yield _paths(found, "of all firms together", [together], window)
    latest = graded.weakest_first(where(found.pools, date=found.last))
    sectors = [name for name in dict.fromkeys(values([*latest, *found.pools], "sector")) if name is not None]
    if shown := sectors[:MOST_PANELS]:
        paths = [where(found.pools, sector=name) for name in shown]
        yield _paths(found, "by sector", paths, showing(shown, sectors, "weakest sectors at the end"))
    firms = distinct(graded.riskiest_first(known(found.points, found.measure)), "firm")[:MOST_PANELS]
    by_firm: dict[str, list[Row]] = {firm: [] for firm in firms}
    for row in found.points:
        if row["firm"] in by_firm:
            by_firm[row["firm"]].append(row)
    note = sentences("" if together else window, showing(firms, found.firms, "firms that came closest to default"))
    yield _paths(found, "by firm", list(by_firm.values()), note)


def _paths(found: _Trend, whose: str, paths: Sequence[Sequence[Row]], note: str) -> Chart:
    title, measures = "DD and CDD", {"dd": "DD", "cdd": "CDD"}
    axis = DD_AXIS._replace(label="Standard deviations from default")
    if found.is_graded:
        title, measures, axis = "Calibrated PD", {"calibrated_pd": ""}, graded.PD_AXIS
    panels = [
        Panel(
            subject(path[0]) if len(paths) > 1 else "",
            [Series(label, values(path, measure), values(path, "date")) for measure, label in measures.items()],
        )
        for path in paths
    ]
    return Plot(f"{title} {whose}", panels, axis, _TIME, 2 if len(paths) <= 4 else 3, note=note)


def _timeline(found: _Trend) -> Chart:
    shown = found.ever[: MOST_NAMES + 5]
    series = []
    for trigger, label in {
        "pd_threshold": "High PD",
        "fast_fall": "Fast rise" if found.is_graded else "Fast fall",
    }.items():
        spells = [
            spell | {"place": place}
            for place, row in enumerate(shown)
            for spell in where(row["spells"], trigger=trigger)
        ]
        if spells:
            starts, places, ends = (values(spells, field) for field in ("date", "place", "until"))
            series.append(Series(label, starts, places, upper=ends, mark="spans"))
    note = sentences(_rules(found), showing(shown, found.ever, "firms listed most lately"))
    axis = Axis("From listing to the last date on which the trigger was met", dates=True)
    return Comparison(
        "Who was on the watch list, and when", [Panel("", series)], axis, values(shown, "firm"), note=note
    )


def _rules(found: _Trend) -> str:
    options = found.run.parameters
    if not {"watch_pd", "watch_fall", "watch_days"} <= options.keys():
        return ""
    high = f"High PD: {f.level(options['watch_pd'])} or more."
    share, days = options["watch_fall"], f.count(options["watch_days"], "day")
    if found.is_graded:
        return f"{high} Fast rise: to {1 / (1 - share):.3g} times the PD, and by 0.5 points, within {days}."
    ending = f", to under {f.exact(options['watch_dd'])}" if "watch_dd" in options else ""
    return f"{high} Fast fall: {f.level(share)} or more of the DD, and at least 1, lost within {days}{ending}."


def _tables(found: _Trend) -> Iterator[Table]:
    last, latest = f.day(found.last), graded.weakest_first(where(found.pools, date=found.last))
    listing = (
        Column("spells", "Spells", lambda spells: f.whole(len(spells))),
        date("first", "First listed"),
        date("again", "Last listed"),
        date("until", "Last met"),
        *under(last, "dd", *found.chance),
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
        *under("Before it", *graded.columns("{}_before")),
        *under("After it", "dd", *found.chance),
    )
    falls = found.falls[:_MOST_FALLS]
    title = f"{'Rises in PD' if found.is_graded else 'Falls'} that listed a firm"
    yield table(title, falls, "firm", *fall, note=showing(falls, found.falls, "largest"))
    tail = ["cdd"] if found.is_graded else ["cdd", "cpd"]
    measures = "asset_volatility", "tail_volatility", "dd", *found.chance, *tail
    yield table(f"Sectors on {last}, the weakest first", latest, POOL, "firms", *measures)
    yield table(f"Firms on {last}, the closest to default first", found.latest, "firm", "sector", *measures)
