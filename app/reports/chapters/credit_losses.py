"""`/credit-losses`: what to provide for, and how much capital to hold."""

import heapq
from collections.abc import Iterator
from functools import partial
from operator import itemgetter

from app.reports import formats as f
from app.reports.chapters.common import MOST_NAMES, sentences, showing, values, where
from app.reports.columns import Column, money, table, text, under
from app.reports.document import Axis, Chapter, Chart, Comparison, Highlight, Panel, Series, Table
from app.reports.run import Row, Run

_CAVEAT = (
    "Staging, scenarios and LGDs are the bank's own policy, and accrued interest is left out. Using IRB risk weights "
    "for regulatory capital needs a supervisor's approval."
)
_STAGES = {1: "1, performing", 2: "2, worsened", 3: "3, in default"}
_REASONS = {
    "performing": "",
    "pd_increase": ", PD has risen",
    "watch_list": ", watch list",
    "days_past_due": ", past due",
    "defaulted": ", defaulted",
}
_LARGEST = 20

_PROVISION, _ASSETS = money("provision", "Provision"), money("risk_weighted_assets", "Weighted assets")
_RISK_WEIGHT = Column("risk_weight", "Risk weight", partial(f.percent, decimals=0))
_SUBTOTAL = (
    Column("loans", "Loans", f.whole),
    money("exposure", "Exposure"),
    _PROVISION,
    Column("coverage", "Coverage", partial(f.percent, decimals=2)),
    _ASSETS,
    _RISK_WEIGHT,
)


def chapter(run: Run) -> Chapter:
    totals = run.result["totals"]
    highlights = [
        Highlight(f.money(totals["exposure"]), "Exposure"),
        Highlight(f.money(totals["provision"]), "Provision"),
        Highlight(f.money(totals["risk_weighted_assets"]), "Risk-weighted assets"),
        Highlight(f.money(totals["capital"]), "Capital at 8%"),
    ]
    findings = [run.result["summary"], *_on_stages(run), *_on_scenarios(run), _on_shortfall(totals), _on_pds(run)]
    exhibits = [_stages(run), *_scenarios(run), *_groups(run, "grade"), *_groups(run, "sector"), *_largest(run)]
    return Chapter(findings, exhibits, highlights, ["provision", "risk_weight"], _CAVEAT)


def _on_stages(run: Run) -> Iterator[str]:
    totals = run.result["totals"]
    for stage, which in [(3, "In default (stage 3)"), (2, "Worsened, and provided for until maturity (stage 2)")]:
        for row in where(run.rows("stages"), stage=stage):
            shares = [
                f"{f.percent(row[field] / totals[field])} of the {field}"
                for field in ("exposure", "provision")
                if totals[field]
            ]
            yield f"{which}: {', with '.join(filter(None, [f.count(row['loans'], 'loan'), f.listed(shares)]))}."
    if totals["loans"] > 1 and totals["provision"]:
        top = max(run.rows("results"), key=lambda row: row["provision"])
        borrower = f", to {f.name(top['firm'])}" if top["firm"] else ""
        yield f"The largest provision, {f.money(top['provision'])}, is on loan {f.name(top['loan'])}{borrower}."


def _on_scenarios(run: Run) -> Iterator[str]:
    scenarios = run.rows("scenarios")
    if not scenarios:
        yield "No scenarios were given, so the provision holds no view of the economy beyond what is in the PDs."
    elif len(scenarios) > 1:
        worst = max(scenarios, key=lambda row: row["provision"])
        yield (
            f"The provision is weighted over {len(scenarios)} scenarios. In the worst, {f.quoted(worst['scenario'])}, "
            f"which has a weight of {f.level(worst['weight'])}, it would be {f.money(worst['provision'])}."
        )


def _on_shortfall(totals: Row) -> str:
    gap = totals["provision_shortfall"]
    standing = f"{'fall short of' if gap > 0 else 'exceed'} it by {f.money(abs(gap))}" if gap else "equal it"
    return f"Basel's expected loss is {f.money(totals['basel_expected_loss'])}, and the provisions {standing}."


def _on_pds(run: Run) -> str:
    if not (ratings := run.result.get("ratings")):
        return "The PDs came with the loans, and each is taken to hold for every year."
    when = f" as of {f.day(ratings['as_of'])}" if ratings["as_of"] else ""
    doubt = ", which is indicative only" if where(run.rows("warnings"), code="indicative_model") else ""
    return f"Loans with no PD of their own use the ratings{when}, by the model {f.name(ratings['model'])}{doubt}."


def _stages(run: Run) -> Table:
    rows = [row | {"stage": _STAGES[row["stage"]]} for row in run.rows("stages")]
    policy = run.parameters
    note = (
        f"Stage 3 is defaulted, or over {policy['stage_3_days_past_due']} days past due. Stage 2 is over "
        f"{policy['stage_2_days_past_due']} days past due, on the watch list, or at a PD that is at least "
        f"{f.exact(policy['stage_2_pd_ratio'])} times that at origination and "
        f"{f.exact(100 * policy['stage_2_pd_rise'])} percentage points above it. Capital covers only the loss beyond "
        "what is expected, so a loan in default may have a risk weight of 0."
    )
    rows.append(run.result["totals"] | {"stage": "All loans"})
    return table("By stage", rows, text("stage", "Stage"), *_SUBTOTAL, note=note)


def _scenarios(run: Run) -> Iterator[Table]:
    if scenarios := run.rows("scenarios"):
        yield table(
            "By scenario",
            [*scenarios, run.result["totals"] | {"scenario": "Weighted", "weight": 1}],
            "scenario",
            Column("weight", "Weight", f.level),
            Column("market_factor", "Market factor", f.signed),
            Column("years", "Years", f.whole),
            *under("Expected credit loss", money("ecl_12_months", "12 months"), money("ecl_lifetime", "Lifetime")),
            _PROVISION,
            note="The market factor is in standard deviations, and negative is bad. Stages and capital ignore it.",
            most=len(scenarios) + 1,
        )


def _groups(run: Run, level: str) -> Iterator[Chart | Table]:
    rows, totals = run.rows(f"{level}s"), run.result["totals"]
    if len(rows) < 2:
        return
    if level == "sector":
        rows = sorted(rows, key=lambda row: -row["provision"])
    shown = rows[:MOST_NAMES] if level == "sector" else rows
    series = [
        Series(label, [row[field] / totals[field] for row in shown], mark="bars")
        for field, label in [("exposure", "Exposure"), ("provision", "Provision")]
        if totals[field]
    ]
    axis, note = Axis("Share of the book", percent=True), showing(shown, rows, "with the largest provisions")
    yield Comparison(f"Exposure and provision by {level}", [Panel("", series)], axis, values(shown, level), note=note)
    yield table(f"By {level}", rows, text(level, level.capitalize()), *_SUBTOTAL, most=101)


def _largest(run: Run) -> Iterator[Table]:
    loans = run.rows("results")
    for column, title in [(_PROVISION, "The largest provisions"), (_ASSETS, "The largest uses of capital")]:
        shown = heapq.nlargest(_LARGEST, loans, key=itemgetter(column.key))
        yield table(
            title if len(loans) > _LARGEST else "The loans, the largest provision first",
            [row | {"stage": f"{row['stage']}{_REASONS[row['stage_reason']]}"} for row in shown],
            text("loan", "Loan"),
            "firm",
            text("stage", "Stage"),
            money("exposure", "Exposure"),
            Column("pd", "PD", lambda pd: "100%" if pd == 1 else f.probability(pd)),
            Column("lgd", "LGD", partial(f.percent, decimals=0)),
            _RISK_WEIGHT,
            column,
            note=sentences(showing(shown, loans, "largest"), "The export has every loan." * (len(shown) < len(loans))),
        )
        if len(loans) <= _LARGEST:
            return
