"""The forms for ratings, models, backtests and credit losses."""

from functools import partial

from app.errors import InvalidInput
from app.schemas.lending.credit_losses import CreditLossesRequest
from app.schemas.lending.models import DEFAULT_MODEL
from app.ui.datasets import Facts
from app.ui.forms.fields import Checks, Date, DatesByFirm, Field, Number, Percent, Rows, Select, Text
from app.ui.forms.form import NAME, Form, Offer, Values, not_borrowers, rate
from app.ui.work import Task

_FACTORS = {
    "dd": "Distance to default",
    "cdd": "Distance to default in the tail",
    "market_leverage": "Market leverage",
    "profitability": "Profitability",
}


def _model(offer: Offer) -> Field:
    return Select("model", "Model", choices=offer.models, default=DEFAULT_MODEL)


def _as_of(data: Facts, label: str = "As of") -> list[Field]:
    return [Date("as_of", label, default=data.end, hint="Nothing dated after it is used.")] if data.end else []


def _outcomes(data: Facts) -> list[Field]:
    hint = "A line for each borrower that defaulted: its id and the date, such as ACME, 2008-09-15."
    defaults = [] if data.is_table else [DatesByFirm("defaults", "Defaults", hint=hint, required=True)]
    until = Date("observed_until", "Defaults are known up to", hint="Optional. By default, the end of the data.")
    return [*defaults, *([until] if data.end else []), *rate(data)]


def _without_outcomes(data: Facts) -> str | None:
    if data.is_table and "defaulted" not in data.fields:
        return "This table does not say who defaulted. Choose one with a column `defaulted`, or prices over time."
    return None


def _one_run(kind: str, values: Values, data: Facts) -> list[Task]:
    """A table's bad rows are listed with the results. With histories, a mistyped id is for the user to correct."""
    return [Task(kind, values | {"skip_invalid": data.is_table})]


def _ratings_fields(offer: Offer) -> list[Field]:
    compare = Date("compare_to", "Show the move since", hint="Optional. The same data is rated on that date too.")
    earlier = Select(
        "compare_run",
        "Or since an earlier rating" if offer.data.end else "Show the move since",
        choices={"": "None", **offer.books},
    )
    dated = [*_as_of(offer.data), compare] if offer.data.end else []
    lag = Number("reporting_lag_days", "Reporting lag, in days", hint="Optional. Until a balance sheet is known.")
    least = Number("min_observations", "Fewest market caps in a year", hint="Optional. By default, 60.")
    return [_model(offer), *dated, earlier, *([] if offer.data.is_table else [lag, least]), *rate(offer.data), NAME]


def _ratings(values: Values, data: Facts) -> list[Task]:
    """A row that cannot be rated is listed with the book, and stops no other."""
    date, run = values.get("compare_to"), values.pop("compare_run")
    if date and run:
        raise InvalidInput.at("compare_run", "Give a date or an earlier rating, and not both.")
    return [Task("ratings", values | {"compare_to": date or run, "skip_invalid": True})]


def _calibration_fields(offer: Offer) -> list[Field]:
    choices = _FACTORS | {column: column for column in offer.data.own_columns}
    hint = "Profitability needs net income. Without a distance to default, the model rates private firms too."
    level = "Optional. The model's mean PD on this data is then set to it."
    return [
        Checks(
            "factors", "Factors", choices=choices, default=["dd"] if offer.data.has_dd else [], required=True, hint=hint
        ),
        *_outcomes(offer.data),
        Percent("central_tendency", "Long-run default rate", hint=level, above=0.01, below=50),
        NAME,
    ]


def _level_fields(offer: Offer) -> list[Field]:
    level = Percent(
        "central_tendency", "Your long-run default rate", required=True, above=0.01, below=50, hint="A year."
    )
    return [_model(offer), level, *_as_of(offer.data, "The book is typical as of"), *rate(offer.data), NAME]


def _backtest_fields(offer: Offer) -> list[Field]:
    columns = [*(["pd"] if "pd" in offer.data.fields else []), *offer.data.own_columns]
    choices = (
        offer.models | {"merton": "Merton's formula"} | {name: f"Your PDs in the column {name}" for name in columns}
    )
    ticked = [DEFAULT_MODEL, "merton"] if offer.data.has_dd else [name for name in columns if name == "pd"]
    models = Checks("models", "Models", choices=choices, default=ticked, required=True)
    return [models, *_outcomes(offer.data), NAME]


def _losses_fields(offer: Offer) -> list[Field]:
    has_pds = "pd" in offer.data.fields
    choices = {"": "None: the tape has its own PDs"} if has_pds or not offer.books else {}
    scenario = [
        Text("name", "Name"),
        Percent("weight", "Weight", required=True),
        Number("market_factor", "Market factor", required=True),
        Number("years", "Years"),
    ]
    advice = "Optional. The weights add up to 100%. A market factor of 0 changes nothing, and -1.28 is a year in ten."
    policy = {name: field.default for name, field in CreditLossesRequest.model_fields.items()}
    thresholds = [
        (Number, "stage_2_days_past_due", "Stage 2: days past due, over"),
        (Number, "stage_3_days_past_due", "Stage 3: days past due, over"),
        (Number, "stage_2_pd_ratio", "Stage 2: PD is this many times the first"),
        (Percent, "stage_2_pd_rise", "and has risen by at least"),
    ]
    return [
        Select(
            "ratings_id", "Rated book", choices=choices | offer.books, hint="It gives the PD of a loan that has none."
        ),
        Rows("scenarios", "Scenarios", columns=scenario, hint=advice),
        *(kind(name, label, default=policy[name]) for kind, name, label in thresholds),
        NAME,
    ]


def _not_loans(data: Facts) -> str | None:
    if "exposure" in data.fields and {"lgd", "seniority"} & set(data.fields):
        return None
    return (
        "This is no loan tape. Upload a sheet with a row a loan: its id, exposure and maturity, its LGD or seniority, "
        "and its PD or its borrower's id."
    )


RATINGS = Form(
    "ratings",
    "Ratings",
    "A PD and a grade for each borrower, on any date and under any model.",
    "Rate the book",
    _ratings_fields,
    not_borrowers,
    _ratings,
    carried_over=("scale", "risk_free_rate", "reporting_lag_days", "min_observations"),
)
CALIBRATION = Form(
    "calibrations",
    "Calibration",
    "Fit a model on your own defaults, and see how it does out of sample.",
    "Fit the model",
    _calibration_fields,
    _without_outcomes,
    partial(_one_run, "calibrations"),
)
LEVEL = Form(
    "calibrations",
    "Level of a model",
    "With too few defaults to fit one, shift a model to your own long-run default rate.",
    "Shift the model",
    _level_fields,
    not_borrowers,
    partial(_one_run, "calibrations"),
)
BACKTEST = Form(
    "backtests",
    "Backtest",
    "Test PDs against the defaults that followed: their ranking, and their level.",
    "Run the backtest",
    _backtest_fields,
    _without_outcomes,
    partial(_one_run, "backtests"),
)
CREDIT_LOSSES = Form(
    "credit_losses",
    "Credit losses",
    "Each loan's IFRS 9 stage and provision, and its Basel IRB capital.",
    "Calculate the losses",
    _losses_fields,
    _not_loans,
    partial(_one_run, "credit_losses"),
)
