"""The forms for a stress test and for the papers' study."""

import datetime

from app.execution import study
from app.records.datasets import EXAMPLE
from app.schemas.lending.models import DEFAULT_MODEL
from app.ui.datasets import Facts
from app.ui.forms.fields import Date, Field, Number, Percent, Rows, Select, Text
from app.ui.forms.form import NAME, Form, Offer, Values, not_borrowers, rate
from app.ui.work import Task

_SHOCKS = [
    Text("name", "Name", required=True),
    Percent("equity_change", "Equity", above=-100),
    Percent("volatility_change", "Asset volatility", above=-100),
    Percent("debt_change", "Debt"),
    Percent("rate_change", "Rate, added"),
]
_DOWNTURN = {"name": "Downturn", "equity_change": -0.3, "volatility_change": 0.25}
_PERIOD = [Text("name", "Name", required=True), Date("start", "From", required=True), Date("end", "To", required=True)]
_DRIFTS = {"historical": "Each period's own mean return, as in the papers", "risk_free": "The risk-free rate"}
_DAYS_BEFORE = 364


def _stress_fields(offer: Offer) -> list[Field]:
    end = offer.data.end
    reverse = "Optional. For each borrower, the fall in equity that would take it there."
    return [
        Select("model", "Model", choices=offer.models, default=DEFAULT_MODEL),
        *(
            [Date("as_of", "As of", default=end, required=True, hint="The year up to it is the base case.")]
            if end
            else []
        ),
        Rows(
            "scenarios",
            "Scenarios",
            columns=_SHOCKS,
            default=[_DOWNTURN],
            hint="Each is a change: -30 is a fall of 30%.",
        ),
        Percent("target_pd", "Reverse stress: the PD to reach", hint=reverse, above=0, below=100),
        *rate(offer.data),
        NAME,
    ]


def _stress(values: Values, data: Facts) -> list[Task]:
    if end := values.pop("as_of", None):
        start = datetime.date.fromordinal(max(end.toordinal() - _DAYS_BEFORE, 1))
        values["periods"] = [{"name": f"The year to {end}", "start": start, "end": end}]
    return [Task("stress", values | {"skip_invalid": True})]


def _study_fields(offer: Offer) -> list[Field]:
    data = offer.data
    periods = study.EXAMPLE_PERIODS if data.id == EXAMPLE else [{"name": "all", "start": data.start, "end": data.end}]
    hint = "The earliest first, such as the years before a crisis and then the crisis. Each is fitted by itself."
    return [
        Rows("periods", "Periods", columns=_PERIOD, default=periods, hint=hint),
        Percent("confidence", "Confidence", default=0.95, hint="At 95%, the tail is the worst 5% of days.", below=100),
        Select("drift", "Expected return on assets", choices=_DRIFTS),
        Number("replications", "Bootstrap resamples", hint="Optional. 200 gives intervals, and takes longer."),
        *rate(data),
        NAME,
    ]


def _study(values: Values, data: Facts) -> list[Task]:
    options = {name: value for name, value in values.items() if value is not None}
    plan = study.Plan(values["periods"] or (), options)
    return [Task(each.kind, plan.request(each, str(data.id), data.sectors)) for each in study.CALCULATIONS]


STRESS = Form(
    "stress",
    "Stress test",
    "What shocks to equity, volatility, debt and rates would do to each PD.",
    "Run the stress test",
    _stress_fields,
    not_borrowers,
    _stress,
    carried_over=("scale", "risk_free_rate", "reporting_lag_days", "min_observations"),
)
STUDY = Form(
    "study",
    "The papers' study",
    "Sectors in calm years and in a crisis: DD, CDD, quantile betas, rankings and recoveries.",
    "Run the study",
    _study_fields,
    lambda data: "The study needs prices over time, and this is a table." if data.is_table else None,
    _study,
)
