# Written by `python -m tests.contract client`. Do not edit.
"""The answers, and the objects inside them."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any, Literal

from brink.answers import Answer, Record

if TYPE_CHECKING:
    from pandas import DataFrame


class BacktestsAnswer(Answer):
    """The validation pack."""

    models: DataFrame
    """Those of Brink's models that were tested, with their digests."""
    results: DataFrame
    """One row a model, all on the same points."""
    comparisons: DataFrame
    """One row a pair of models."""
    by_grade: DataFrame
    """Predicted beside observed in each grade that has a point."""
    by_year: DataFrame
    """The same in each year. Empty if nothing is dated."""
    curves: DataFrame
    """The CAP and ROC curves."""
    notes: list[str]
    """What the tests assume, and which way that errs."""
    hosmer_lemeshow: DataFrame
    """For all years together, then for each."""
    pluto_tasche: DataFrame
    """One row a model, grade and confidence."""
    stability: DataFrame
    """One row a model and year, from the second year."""


class Benchmark(Record):
    """All firms together over the span of all periods: what every beta is relative to."""

    period: str | None
    """The period's name. Null for a snapshot."""
    firms: int
    """Number of firms fitted and pooled."""
    as_of: datetime.date | None
    """Date of the last market cap used. Null for a snapshot."""
    observations: int | None
    """Number of dates used. Null for a snapshot."""
    asset_value: float
    """Market value of assets V, in the input's money unit."""
    asset_volatility: float
    """Annual volatility of assets s: 0.1 is 10%."""
    drift: float
    """Expected annual return on assets, as used: 0.05 is 5%."""
    default_point: float
    """The asset value F at which default comes, in the input's money unit."""
    equity_value: float | None
    """Market value of equity, in the input's money unit."""
    equity_volatility: float | None
    """Annual volatility of equity: 0.3 is 30%."""
    risk_free_rate: float | None
    """Annual rate, continuously compounded: 0.05 is 5%."""
    horizon: float
    """Horizon T in years."""
    cushion: float | None
    """ln(V/F) + (drift - s^2/2) T: how far assets may fall, as a log return. Null with no debt."""
    dd: float | None
    """Distance to default, in standard deviations. Higher is safer; null means that there is no debt."""
    pd: float
    """N(-dd), from 0 to 1. It ranks borrowers; it is not a default frequency."""
    mean_dd: float | None
    """Mean of each day's DD over the period. `dd` is that of its last day."""
    lowest_dd: float | None
    """The lowest of each day's DD in the period. Null for a snapshot."""
    lowest_dd_date: datetime.date | None
    """The day of `lowest_dd`."""
    start: datetime.date
    """First date of the span."""
    end: datetime.date
    """Last date of the span."""
    fluctuation: float
    """Median of its simulated absolute returns, annualised: 0.1 is 10%."""


class Book(Record):
    firms: int
    """Number of firms simulated."""
    exposure: float
    """Total lent to them, in money."""
    exposure_basis: Literal["given", "default_point"]
    """`default_point` where histories came without `exposures`: each firm's whole debt stands in."""
    exposure_left_out: float
    """Total given for the firms or loans in `failures`, in money. No other figure includes it."""
    pd: float
    """Their default probability, weighted by exposure, from 0 to 1."""
    recovery_rate: float | None
    """The constant recovery that gives the same expected loss, from 0 to 1. Null if none can default."""
    b: float | None
    """For a homogeneous portfolio, B of its recovery curve: 0.3 is 30%."""
    expected_loss: float
    """Expected loss, exact and the same under both recoveries, in money."""
    simulated_expected_loss: float
    """Mean loss over the scenarios, in money."""
    simulated_expected_loss_standard_error: float
    """Monte Carlo standard error of the figure so named, in money."""
    constant_recovery_simulated_expected_loss: float
    """The figure so named, were each firm's recovery constant, in money."""
    constant_recovery_simulated_expected_loss_standard_error: float
    """Monte Carlo standard error of the figure so named, in money."""


class BookSummary(Record):
    firms: int
    """Number of firms rated."""
    mean_pd: float
    """Their mean one-year PD, from 0 to 1. Each firm counts once."""
    median_pd: float
    """Their median one-year PD, from 0 to 1."""
    grades: dict[str, int]
    """The number of firms in each grade, safest first."""


class Breach(Record):
    cause: Literal["altered", "removed", "reordered", "inserted", "truncated", "rewritten", "unsigned", "unverifiable"]
    """What happened to the record."""
    position: int | None
    """Its place in the chain, from 1. Null for a record that has none."""
    record_type: str | None
    """Such as `run`, `dataset`, `job` or `key`, if that can be told."""
    record_id: str | None
    """The record's id, if anything is left to tell by."""
    message: str
    """What was found, for people."""


class CalibrationsAnswer(Answer):
    """A model, and how it did out of sample. Give this run's `run_id` as `model` to use it."""

    results: DataFrame
    """The fit's performance, before any shift. Empty if no fit."""
    bands: DataFrame
    """Observed default rates along each factor, beside the PDs out of sample."""
    shift: Shift | None
    """Null without `central_tendency`."""
    factors: DataFrame
    """The model's factors."""
    years: DataFrame
    """Each year's intercept, and the data behind it."""
    terms: DataFrame
    """Each year's term in each factor, knot by knot."""
    settings: DdSettings
    """How the model's DD is measured."""
    sample: ModelSample
    """What it was fitted on."""
    caveat: str | None
    """A limit that every answer from this model repeats, as `indicative_model`."""
    by_grade: DataFrame
    """Predicted beside observed in each grade that has a point."""
    by_year: DataFrame
    """The same in each year. Empty if nothing is dated."""
    curves: DataFrame
    """The CAP and ROC curves."""
    notes: list[str]
    """What the tests assume, and which way that errs."""


class CddAnswer(Answer):
    """Distances to default, in ordinary times and in the tail."""

    results: DataFrame
    """One row for each firm and period."""
    sectors: DataFrame
    """One row for each sector and period. Empty for snapshots."""
    portfolio: DataFrame
    """All firms together, one row a period. Empty for snapshots."""
    intervals: DataFrame | None
    """Bootstrap intervals. Null without `replications`."""


class ComparedWith(Record):
    as_of: datetime.date | None
    """The date of the earlier rating."""
    run_id: str | None
    """The earlier run. Null if a date was given."""
    digest: str | None
    """SHA-256 of that run's stored answer."""
    model: str
    """The model of the earlier rating."""


class CreditLossesAnswer(Answer):
    """Provisions and capital."""

    summary: str
    """The finding, in one sentence."""
    ratings: RatingsUsed | None
    """The ratings run that gave PDs. Null without `ratings_id`."""
    totals: Totals
    """The whole book, and what it leaves out."""
    stages: DataFrame
    """One row for each stage that holds a loan."""
    grades: DataFrame
    """One row for each grade that holds a loan, the safest first."""
    sectors: DataFrame
    """One row a sector, by name."""
    scenarios: DataFrame
    """The book's loss in each scenario. `totals` weights them."""
    results: DataFrame
    """One row a loan: in the order given, or by id for a tape."""
    yearly_losses: DataFrame | None
    """With `include`: each year's term of the expected credit loss, for loans not in default."""
    capital_workings: DataFrame | None
    """With `include`: what went into each loan's risk weight."""


class CurveAnswer(Answer):
    b: float
    """The curve's parameter, as given or as worked out: a volatility, 0.3 is 30%."""
    results: DataFrame
    """One row for each `pd`, in the order given."""


class DatasetAnswer(Record):
    """A dataset: what it holds, and how it was read."""

    id: str | None
    """Give this as `dataset_id` to a calculation. Null after a dry run."""
    name: str | None
    """Its name, which as a `dataset_id` means the name's latest version."""
    version: int | None
    """Its place among the versions of that name, from 1."""
    extends: str | None
    """The id of the dataset that it adds to."""
    digest: str
    """SHA-256 of the data as read: the same for the same data, however it was sent."""
    created_at: datetime.datetime | None
    """When it was stored, in UTC. Null after a dry run."""
    originals: DataFrame
    """The bytes that were sent, kept for audit."""
    kind: Literal["histories"]
    """Each firm's market caps by date, and its debts."""
    firms: int
    """Number of firms."""
    observations: int
    """Number of market caps, over all firms and dates."""
    start: datetime.date
    """Date of the first market cap."""
    end: datetime.date
    """Date of the last market cap."""
    sectors: list[str]
    """The firms' sectors."""
    rates: int
    """Number of dates with a risk-free rate."""
    warnings: DataFrame
    """Reasons to look twice at the data, or at how it was read."""
    files: DataFrame
    """How each file was read. Empty for data sent as JSON."""
    further_files: DataFrame
    """The same for Stata and Parquet files."""
    currency: str | None
    """The currency of the money, such as `USD`, or `EUR and USD`. Null if no file states it."""
    money_unit: str | None
    """The unit of the money, such as `millions`. Null if no file states it."""
    changes: DatasetChanges | None
    """What it changed in the dataset that it `extends`, if any."""
    ignored: DataFrame
    """Everything in the files that was not used."""
    coverage: DataFrame
    """What there is for each firm."""
    options: UploadOptions
    """The options under which the files were read."""


class DatasetChanges(Record):
    """How a dataset differs from the one that it extends."""

    observations_added: int
    """Number of new market caps; or of a table's new rows."""
    balance_sheets_added: int
    """Number of new balance sheets."""
    rates_added: int
    """Number of new dates with a risk-free rate."""
    firms_added: list[str]
    """The ids that are new."""
    firms_removed: list[str]
    """The ids that were taken out."""
    figures_changed: int
    """Number of cells that changed in rows which were there already."""
    figures: DataFrame
    """Those cells, the largest moves first, up to 1,000."""


class DdAnswer(Answer):
    """Distances to default."""

    results: DataFrame
    """One row for each firm and period."""
    sectors: DataFrame
    """One row for each sector and period. Empty for snapshots."""
    portfolio: DataFrame
    """All firms together, one row a period. Empty for snapshots."""
    term_structure: DataFrame | None
    """Every row above at each of `horizons`. Null without them."""
    intervals: DataFrame | None
    """Bootstrap intervals. Null without `replications`."""


class DdHistoryAnswer(Answer):
    """Distances to default over time."""

    watch_list: DataFrame
    """Each spell on the list, by date and then by the size of the fall."""
    results: DataFrame
    """One row for each date, and each firm priced since the date before."""
    sectors: DataFrame
    """The same for sectors."""
    portfolio: DataFrame
    """The same for all firms together."""
    model: ModelUsed | None
    """The model behind `calibrated_pd`. Null without one."""


class DdSettings(Record):
    """How DD was measured when the model was fitted, and so how it is measured whenever the model is used."""

    window_days: int
    """Calendar days of prices behind each DD, its own date included."""
    horizon: float
    """Horizon of the DD, in years."""
    drift: Literal["historical", "risk_free"] | float
    """Expected return on assets."""
    method: Literal["iterative", "mle", "naive"]
    """How asset volatility is fitted."""
    debt_path: Literal["as_reported", "anchored", "stepped"]
    """As in `/dd`."""
    rate_path: Literal["stepped", "held"]
    """As in `/dd`."""
    long_term_weight: float
    """Share of long-term debt in the default point, from 0 to 1."""
    confidence: float
    """As in `/cdd`. It binds only a model with the factor `cdd`."""
    tail: Literal["stdev", "mean"]
    """As in `/cdd`. It binds only such a model, too."""


class Dependence(Record):
    verdict: Literal["negative", "positive", "mixed", "inconclusive"]
    """Sign of the slope of `pd` on `rr` alone at the quantile nearest the median, if its 95% interval excludes zero
    or, for autocorrelated series, if `spearman_of_changes` clearly has that sign too; `mixed` if the intervals of
    two quantiles lie on opposite sides of zero."""
    summary: str
    """The finding, in one sentence."""
    observations: int
    """Number of rows used."""
    block_length: int | None
    """Rows in a resampled block here: as asked for, or else as many as autocorrelation needs."""
    slopes: DataFrame
    """Slope of `pd` on `rr` alone at each quantile."""
    pearson: float | None
    """Correlation of `pd` and `rr`, from -1 to 1."""
    spearman: float | None
    """Their rank correlation, from -1 to 1."""
    spearman_of_changes: float | None
    """Rank correlation of their changes from row to row, -1 to 1: a shared trend cannot cause it."""
    b: float | None
    """B of the structural curve nearest the pairs: a volatility, 0.3 is 30%."""
    b_standard_error: float | None
    """Its standard error, in its unit, under `block_length`."""
    rmse: float | None
    """Root mean squared gap between `rr` and that curve: 0.01 is 1 point."""
    r_squared: float | None
    """Share of the variance of `rr` that the curve explains. Below 0, a constant fits better."""
    reason: str | None
    """Why figures in this row are null, if any are."""
    curve: DataFrame
    """The fitted curve over the observed range of `pd`."""
    probit: ProbitCurve | None
    """For your own `observations`: the probit curve, which fits real recoveries better."""
    recovery_sensitivity: float | None
    """That curve's, to pass to `/credit-losses` and `/pd-rr/simulation` if a row is a year."""


class ModelSample(Record):
    firms: int
    """Number of firms that the model was fitted on."""
    observations: int
    """Number of points, each a firm on a date."""
    defaults: int
    """Number of firms that defaulted within a year of a point."""
    first_date: datetime.date | None
    """Date of the first point. Null if they have no dates."""
    last_date: datetime.date | None
    """Date of the last point."""
    fingerprint: str
    """Hashes of some defaulted points, by which a backtest knows this sample."""


class ModelUsed(Record):
    """The model behind an answer."""

    name: str
    """A reference model's name, or the `run_id` of a calibration."""
    digest: str
    """SHA-256 of the reference model, or of the calibration's stored answer."""
    indicative: bool
    """True if its shape was not fitted on your defaults. A warning says why."""
    factors: list[str]
    """Its factors."""
    intercept: float
    """One-year log-odds of a median firm. A rating's `drivers` add to it."""


class ProbitCurve(Record):
    """RR = N(a + b N^-1(PD)), by least squares on N^-1(RR)."""

    observations: int
    """Number of rows fitted: those with `pd` and `rr` strictly between 0 and 1."""
    a: float
    """The intercept, in standard deviations."""
    b: float
    """The slope, without unit. It is negative if recovery falls as defaults rise."""
    b_standard_error: float
    """Its standard error, which takes the rows to be independent."""
    rmse: float
    """Root mean squared gap between `rr` and the curve: 0.01 is 1 point."""
    r_squared: float
    """Share of the variance of `rr` that the curve explains."""
    recovery_sensitivity: float
    """-b times the standard deviation of N^-1(`pd`), without unit."""
    recovery_sensitivity_standard_error: float
    """Its standard error, from that of `b`."""
    correlation: float
    """The asset correlation at which a large book's default rate varies as `pd` does, from 0 to 1."""
    curve: DataFrame
    """The fitted curve over the observed range of `pd`."""


class Progress(Record):
    stage: str
    """The step under way."""
    done: int
    """Number of the step's chunks that are done."""
    total: int
    """Number of chunks in the step."""


class QmcAnswer(Answer):
    """Betas and distances to default by quantile."""

    benchmark: Benchmark
    """What every beta is relative to."""
    results: DataFrame
    """One row for each sector, period and quantile, `total` included."""
    portfolio: DataFrame
    """The same rows for all firms together."""
    f_tests: DataFrame
    """One test for each pair of quantiles of each sector and period."""


class RankingsAnswer(Answer):
    """Ranks, their movements, and the tests between them."""

    results: DataFrame
    """One row for each name, metric and period, the safest first."""
    movements: DataFrame
    """One row for each name, metric and pair of periods."""
    associations: DataFrame
    """Between the periods of a metric and the metrics of a period."""


class RatingsAnswer(Answer):
    """Calibrated PDs and grades."""

    as_of: datetime.date | None
    """The date of the rating. Null if nothing is dated."""
    model: ModelUsed
    """The model behind the PDs."""
    book: BookSummary
    """All rated firms together."""
    sectors: DataFrame
    """One row a sector, by name."""
    results: DataFrame
    """One row a firm: in the order given, or by id for stored data."""
    compared_with: ComparedWith | None
    """Null without `compare_to`, as are the next four."""
    changes: DataFrame | None
    """Each firm rated both times, the largest rise in PD first."""
    entered: DataFrame | None
    """Firms rated now and not then."""
    left: DataFrame | None
    """Firms rated then and not now, with their rating then."""
    migrations: DataFrame | None
    """The migration matrix: each cell that holds a firm."""


class RatingsUsed(Record):
    """The ratings run that gave the PDs."""

    run_id: str
    """Its id."""
    digest: str
    """SHA-256 of its stored answer."""
    as_of: str | None
    """The date of its ratings. Null if nothing was dated."""
    model: str
    """The name of its model."""


class Replay(Record):
    run_id: str
    """The id under which the run is stored."""
    matches: bool
    """Whether every number agrees to within `tolerance`, and all else but warnings."""
    identical: bool
    """Whether nothing differs at all: not a last digit, nor a message's wording."""
    tolerance: float
    """The relative difference within which two numbers agree."""
    difference_count: int
    """Number of values that do not agree."""
    differences: DataFrame
    """The first 100 of them."""
    version_differences: DataFrame
    """Code and libraries that have changed since the run."""
    cause: str | None
    """If it does not match: the likely reason, in words."""


class RunDetail(Record):
    run_id: str
    """The id under which the run is stored."""
    kind: str
    """The calculation, such as `dd` or `qmc_betas`."""
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    """How far the run has come. The last three are final."""
    caller: str
    """Who asked: the name on the key, or `local` where there was none."""
    key_id: str | None
    """The id of the key that was used."""
    reference: str | None
    """Your own label, as the request gave it."""
    dataset_id: str | None
    """The stored dataset that it used."""
    dataset_digest: str | None
    """SHA-256 of the histories that it used, stored or inline."""
    created_at: datetime.datetime
    """When the request arrived, in UTC."""
    finished_at: datetime.datetime | None
    """When it ended, in UTC."""
    duration_seconds: float | None
    """Time spent calculating, in seconds."""
    progress: Progress | None
    """Where a running job stands."""
    report_url: str | None
    """Path of the printable report of a run that succeeded."""
    idempotency_key: str | None
    """The `Idempotency-Key` that the request came with."""
    versions: dict[str, str] | None
    """Versions of Brink, its source, Python and the libraries."""
    request_digest: str
    """SHA-256 of the request's bytes."""
    result_digest: str | None
    """SHA-256 of the answer's bytes, or of the error's."""
    chain_position: int | None
    """The run's place in the audit chain, from 1."""
    chain_hash: str | None
    """The chain's hash at that place: it covers this run and all before."""
    error: RunError | None
    """Why a run that failed or was cancelled has no result."""
    request: dict[str, Any]
    """The request, exactly as it was sent."""
    result: dict[str, Any] | None
    """The answer, exactly as it was given."""


class RunError(Record):
    code: str
    """Stable name of the cause, for programs."""
    message: str
    """The cause and what to do about it, for people."""
    errors: DataFrame
    """Each thing to correct."""


class RunSummary(Record):
    run_id: str
    """The id under which the run is stored."""
    kind: str
    """The calculation, such as `dd` or `qmc_betas`."""
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    """How far the run has come. The last three are final."""
    caller: str
    """Who asked: the name on the key, or `local` where there was none."""
    key_id: str | None
    """The id of the key that was used."""
    reference: str | None
    """Your own label, as the request gave it."""
    dataset_id: str | None
    """The stored dataset that it used."""
    dataset_digest: str | None
    """SHA-256 of the histories that it used, stored or inline."""
    created_at: datetime.datetime
    """When the request arrived, in UTC."""
    finished_at: datetime.datetime | None
    """When it ended, in UTC."""
    duration_seconds: float | None
    """Time spent calculating, in seconds."""
    progress: Progress | None
    """Where a running job stands."""
    report_url: str | None
    """Path of the printable report of a run that succeeded."""


class Shift(Record):
    central_tendency: float
    """The book's mean one-year PD after the shift."""
    mean_pd_before: float
    """Its mean one-year PD before."""
    log_odds: float
    """What was added to every year's intercept."""
    observations: int
    """Number of firms, or of points, in that mean."""
    model: ModelUsed | None
    """The model that was shifted. Null if it was fitted in this run."""


class SimulationAnswer(Answer):
    summary: str
    """The finding, in one sentence."""
    model: ModelUsed | None
    """The model that gave the PDs. Null without `model`."""
    ratings: RatingsUsed | None
    """The ratings run that gave PDs. Null without `ratings_id`."""
    book: Book
    """The portfolio and its expected loss."""
    results: DataFrame
    """One row for each of 95, 99, 99.5 and 99.9%."""
    sectors: DataFrame
    """By sector; empty for a homogeneous portfolio."""
    firms: DataFrame
    """By firm, in order of name; empty for a homogeneous portfolio."""
    distribution: DataFrame
    """The loss distribution at up to 100 points, denser in the tail."""
    outline: DataFrame
    """Up to 150 scenarios to draw, spread from the worst market to the best."""
    scenarios: DataFrame | None
    """With `include`: every scenario, the worst market first."""


class StressAnswer(Answer):
    """Each scenario beside the base case."""

    results: DataFrame
    """One row for each scenario and firm."""
    sectors: DataFrame
    """One row for each scenario and sector. Empty for snapshots."""
    portfolio: DataFrame
    """All firms together, one row a scenario. Empty for snapshots."""
    reverse: DataFrame | None
    """One row a firm. Null without `target_pd`."""
    model: ModelUsed | None
    """The model behind `calibrated_pd`. Null without one."""


class StudyAnswer(Answer):
    dependence: Dependence | None
    """The verdict. Null unless there are `pd` and `rr` columns."""
    regressions: DataFrame
    """One row for each model and quantile."""
    equality_tests: DataFrame
    """One row for each model and term; empty for one quantile."""
    descriptives: DataFrame
    """Moments and range of each column."""
    correlations: DataFrame
    """Each pair of columns, on the rows that have both."""
    unit_root_tests: DataFrame
    """Three tests for each column."""
    kruskal_wallis: DataFrame
    """Whether each column differs between calendar years."""
    loss_var: DataFrame
    """High quantiles of the `loss` column; empty without one."""
    firms: DataFrame
    """The firms behind the daily series; empty for your own table."""
    firm_changes: DataFrame
    """Firms that enter or leave the panel during the period."""
    outline: DataFrame
    """Up to 402 rows of `pd` and `rr` to draw: the highs and lows of each in 100 stretches of time."""
    series: DataFrame | None
    """With `include`: every row, with its `date`, each column, and for histories the `firms` priced."""
    covariance: DataFrame | None
    """With `include`: each model's joint covariance across terms and quantiles, each pair once."""


class TableAnswer(Record):
    """A table: what it holds, and how it was read."""

    id: str | None
    """Give this as `dataset_id` to a calculation. Null after a dry run."""
    name: str | None
    """Its name, which as a `dataset_id` means the name's latest version."""
    version: int | None
    """Its place among the versions of that name, from 1."""
    extends: str | None
    """The id of the dataset that it adds to."""
    digest: str
    """SHA-256 of the data as read: the same for the same data, however it was sent."""
    created_at: datetime.datetime | None
    """When it was stored, in UTC. Null after a dry run."""
    originals: DataFrame
    """The bytes that were sent, kept for audit."""
    kind: Literal["table"]
    """A row a firm, a firm and date, or a loan."""
    firms: int
    """Number of distinct ids: of firms, or of loans."""
    observations: int
    """Number of rows."""
    start: datetime.date
    """Date of the first row; unless `dated`, the day of the upload."""
    end: datetime.date
    """Date of the last row; unless `dated`, the day of the upload."""
    sectors: list[str]
    """The firms' sectors."""
    rates: int
    """Number of dates with a risk-free rate."""
    warnings: DataFrame
    """Reasons to look twice at the data, or at how it was read."""
    files: DataFrame
    """How each file was read. Empty for data sent as JSON."""
    further_files: DataFrame
    """The same for Stata and Parquet files."""
    currency: str | None
    """The currency of the money, such as `USD`, or `EUR and USD`. Null if no file states it."""
    money_unit: str | None
    """The unit of the money, such as `millions`. Null if no file states it."""
    changes: DatasetChanges | None
    """What it changed in the dataset that it `extends`, if any."""
    ignored: DataFrame
    """Everything in the files that was not used."""
    coverage: DataFrame
    """What there is for each firm."""
    dated: bool
    """Whether the rows have dates."""
    defaults: int | None
    """Number of rows in which `defaulted` is 1. Null without that column."""
    fields: list[str]
    """The names of the table's columns, beside `id` and `date`."""
    columns: DataFrame
    """How each column that was sent was read."""
    options: UploadOptions
    """The options under which the files were read."""


class Totals(Record):
    loans: int
    """Number of loans."""
    exposure: float
    """The amount drawn, plus `ccf` times the undrawn, in money."""
    ecl_12_months: float
    """Expected credit loss from defaults within a year, in money."""
    ecl_lifetime: float
    """Expected credit loss from defaults until maturity, in money."""
    provision: float
    """The 12-month loss in stage 1, and else the lifetime loss, in money."""
    coverage: float | None
    """Provision over exposure: 0.01 is 1%. Null with no exposure."""
    risk_weighted_assets: float
    """Exposure times risk weight, in money."""
    risk_weight: float | None
    """Those assets over exposure: 0.92 is 92%. Null with no exposure."""
    capital: float
    """8% of the risk-weighted assets, in money. It includes no buffer."""
    basel_expected_loss: float
    """Exposure times the PD and LGD that capital uses, in money."""
    provision_shortfall: float
    """`basel_expected_loss` less `provision`, in money. Negative is an excess."""
    loans_left_out: int
    """Number of loans in `failures`. No other figure includes them."""
    exposure_left_out: float
    """Their exposure, in money. A negative or missing amount counts as 0, and a missing `ccf` as 1."""


class UploadOptions(Record):
    """Options apply to every file. Those under `files` and `sheets` take their place for one file or sheet."""

    columns: dict[
        str,
        Literal[
            "date",
            "firm",
            "sector",
            "market_cap",
            "adjusted_price",
            "price",
            "shares",
            "default_point",
            "short_term_debt",
            "long_term_debt",
            "total_liabilities",
            "risk_free_rate",
            "ignore",
        ],
    ]
    """What a column holds, by its header, such as {"Equity": "market_cap"}; or `ignore`. A choice of
    `further_columns` is taken here too, and is shown there."""
    further_columns: dict[
        str,
        Literal[
            "name",
            "currency",
            "net_income",
            "factor",
            "id",
            "equity_value",
            "equity_volatility",
            "asset_value",
            "asset_volatility",
            "horizon",
            "drift",
            "defaulted",
            "default_date",
            "grade",
            "exposure",
            "undrawn",
            "ccf",
            "maturity",
            "pd",
            "pd_at_origination",
            "lgd",
            "downturn_lgd",
            "seniority",
            "interest_rate",
            "repayment",
            "days_past_due",
            "watch_list",
            "borrower_type",
            "turnover",
        ],
    ]
    """As `columns`, with further choices."""
    factors: list[str] | None
    """Headers of further columns of numbers to keep with the balance sheets, for a model."""
    quantity: (
        Literal[
            "market_cap",
            "adjusted_price",
            "price",
            "shares",
            "default_point",
            "short_term_debt",
            "long_term_debt",
            "total_liabilities",
            "risk_free_rate",
        ]
        | None
    )
    """What the cells of a table with a column a firm hold."""
    firm: str | None
    """The firm that a table with no firm column is about."""
    as_of: datetime.date | None
    """The date of a sheet's rows, where no column gives one. Maturity dates count from it."""
    decimal_mark: Literal[".", ","] | None
    """The character before a number's decimals."""
    date_order: Literal["day_first", "month_first", "year_first"] | None
    """How to read a date such as 01/02/03."""
    date_origin: Literal["1900", "1904", "1960"] | None
    """The year from which a date such as 22284 counts days: 1900 or 1904 in Excel, 1960 in SAS and Stata."""
    time_zone: str | None
    """The market's time zone, such as Asia/Tokyo. A timestamp that has a UTC offset is dated there. By default it
    keeps the date as written."""
    units: dict[str, Literal["units", "thousands", "millions", "billions"]]
    """The unit of a column of money or shares, by its header or its quantity, such as {"shares": "thousands"}. It
    counts as if the header stated it."""
    multiplier: float | None
    """Factor on market caps, debts and share counts: 0.001 turns thousands into millions."""
    multipliers: dict[str, float]
    """Factor on one column, by its header or its quantity, such as {"total_liabilities": 0.001}. A multiplier
    replaces whatever unit the header states."""
    bad_cells: Literal["refuse", "skip"] | None
    """`skip` leaves out each figure or date that cannot be read, or is out of range, and lists it in `ignored`. By
    default it is refused."""
    encoding: str | None
    """Encoding of a text file, such as windows-1251."""
    delimiter: str | None
    """The character between the cells of a text file."""
    sheet: str | list[str] | None
    """The sheet or sheets of a workbook to read. By default, every visible one."""
    sheets: dict[str, Any]
    """Options for one sheet, by its name."""
    files: dict[str, Any]
    """Options for one file, by its name."""
    kind: Literal["histories", "table"] | None
    """`histories` has each firm's market caps by date; `table` a row a firm, or a firm and date. By default the
    files decide."""
    inherit: bool | None
    """With `extends`: false drops the dataset's options. By default they lie under these."""


class Verification(Record):
    intact: bool
    """Whether every run, dataset, job and key is as it was recorded."""
    keyed: bool
    """Whether signatures were checked with a secret."""
    records: int
    """Number of runs and datasets found sound, up to the breach if there is one."""
    head: str
    """The last sound link, as `position:hash`. Keep it outside the database, and give it next time."""
    breach: Breach | None
    """The first record that fails, if any."""


Dataset = DatasetAnswer | TableAnswer
