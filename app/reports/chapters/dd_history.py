"""`/dd/history`: is it getting worse, and for whom."""

from collections.abc import Iterator, Sequence

from app.reports import formats as f
from app.reports.chapters.common import (
    DD_AXIS,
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
from app.reports.columns import Column, date, table, text
from app.reports.document import Axis, Chapter, Chart, Highlight, Panel, Plot, Series, Table
from app.reports.run import Row, Run

_TRIGGERS = {"pd_threshold": "High PD", "fast_fall": "Fast fall"}
_TIME = Axis("End of the window", dates=True)


class _Trend:
    def __init__(self, run: Run) -> None:
        self.run, self.points = run, run.rows("results")
        self.last = max(values(self.points, "date"))
        self.latest = lowest_first(where(self.points, date=self.last), "dd")
        self.firms = distinct(self.points, "firm")
        self.pools = pools_of(run) if len(self.firms) > 1 else []
        self.alerts = run.rows("watch_list")
        self.firm_alerts = where(self.alerts, level="firm")
        self.ever = distinct(self.firm_alerts, "firm")
        current = set(values(where(self.firm_alerts, until=self.last), "firm"))
        self.current = [row for row in self.latest if row["firm"] in current]


def chapter(run: Run) -> Chapter:
    found = _Trend(run)
    highlights = [
        Highlight(f.whole(len(found.firms)), "Firms followed"),
        Highlight(f.whole(len(found.current)), f"At a trigger on {f.day(found.last)}"),
        Highlight(f.whole(len(found.ever)), "On the watch list at some time"),
    ]
    exhibits = [*_charts(found), *_tables(found)]
    terms = ["dd", "cdd", *["pool"] * bool(found.pools)]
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
        lowest, highest = lowest_first(path, "dd")[0], lowest_first(path, "dd")[-1]
        words = f"{'The DD of all firms together' if several else 'Its DD'} was {_point(path[-1])}."
        yield sentences(
            words, f"It was lowest at {_point(lowest)}, and highest at {_point(highest)}." * (len(path) > 1)
        )
    if several and found.ever:
        spells = f.count(len(found.firm_alerts), "spell")
        yield f"In all, {f.count(len(found.ever), 'firm')} went on the list, in {spells}. A listing is a prompt to look, not a forecast."
    for alert in lowest_first(known(where(found.firm_alerts, trigger="fast_fall"), "fall"), "fall")[-1:]:
        yield (
            f"The largest fall at a listing was that of {f.name(alert['firm'])}: {f.fixed(alert['fall'])} standard "
            f"deviations between {f.day(alert['peak_date'])} and {f.day(alert['date'])}, to a DD of {f.fixed(alert['dd'])}."
        )
    priced = set(values(found.latest, "firm"))
    if gone := [row for firm, row in {row["firm"]: row for row in found.points}.items() if firm not in priced]:
        ends = f.listed([f"{f.name(row['firm'])} ({f.day(row.get('as_of') or row['date'])})" for row in gone])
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
    firms = distinct(lowest_first(found.points, "dd"), "firm")[:MOST_PANELS]
    by_firm: dict[str, list[Row]] = {firm: [] for firm in firms}
    for row in found.points:
        if row["firm"] in by_firm:
            by_firm[row["firm"]].append(row)
    note = sentences(window * (not together), showing(firms, found.firms, "firms that came closest to default"))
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


def _tables(found: _Trend) -> Iterator[Table]:
    options = found.run.parameters
    rules = ""
    if {"watch_pd", "watch_fall", "watch_days"} <= options.keys():
        rules = (
            f"High PD: {f.level(options['watch_pd'])} or more. Fast fall: {f.level(options['watch_fall'])} or more of "
            f"the DD, and at least 1, lost within {f.count(options['watch_days'], 'day')}. Figures are those on listing."
        )
    spell = (
        text("trigger", "Trigger", lambda trigger: _TRIGGERS.get(trigger, trigger)),
        date("date", "Listed"),
        date("until", "Last met"),
        "dd",
        "pd",
        Column("fall", "Fall in DD", f.fixed),
    )
    yield table(
        "Watch list of firms, the latest first", _latest_first(found.firm_alerts), "firm", "sector", *spell, note=rules
    )
    if found.pools:
        levels = ("sector", "portfolio") if len(distinct(found.pools, "sector")) > 1 else ("portfolio",)
        alerts = [row | {"sector": row.get("sector")} for row in found.alerts if row["level"] in levels]
        yield table("Watch list of sectors, the latest first", _latest_first(alerts), POOL, *spell)
    measures = "asset_volatility", "tail_volatility", "dd", "pd", "cdd", "cpd"
    latest = weakest_first(where(found.pools, date=found.last), "dd")
    yield table(f"Sectors on {f.day(found.last)}, the weakest first", latest, POOL, "firms", *measures)
    yield table(
        f"Firms on {f.day(found.last)}, the closest to default first", found.latest, "firm", "sector", *measures
    )


def _latest_first(alerts: Sequence[Row]) -> list[Row]:
    return sorted(lowest_first(alerts, "dd"), key=lambda row: row["until"], reverse=True)
