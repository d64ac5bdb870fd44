"""Fitting and bootstrapping a study's models, and saying where their standard errors cannot be taken as they stand."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement, product

import numpy as np

from app.arrays import Floats
from app.engines.quantile_regression import Fit, Problem, Unsolved, check_loss, inference
from app.engines.quantile_regression.columns import is_constant, redundant_columns
from app.schemas.pd_rr import INTERCEPT, Coefficient, Covariance, EqualityTest, Regression, StudyRequest
from app.services.calculation import Context
from app.services.corrections import Correction
from app.services.notices import Notices
from app.services.pd_rr.table import Table

_FEW = 10
"""With fewer rows than this on one side of a dummy, or of a quantile, resampling says little."""
_WORTH_KEEPING = 500_000
"""A model with more numbers than this is fitted again if need be, so that memory does not grow with the models."""


class Unfit(Exception):
    """A model cannot be fitted."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Bootstrap:
    """A design, fitted and resampled at every quantile."""

    terms: list[str]
    x: Floats
    y: Floats
    fits: list[Fit]
    refits: Floats
    """Shape (replications, quantiles, terms)."""
    block_length: int
    needed_block_length: int

    @property
    def degrees_of_freedom(self) -> int:
        return inference.degrees_of_freedom(len(self.y), len(self.terms), self.block_length)

    @property
    def blocks_too_short(self) -> bool:
        return self.needed_block_length > 1 and self.block_length <= max(1, self.needed_block_length / 2)

    def coefficients(self, at: int) -> list[Coefficient]:
        """At the quantile with this index."""
        rows = []
        for index, term in enumerate(self.terms):
            estimate = float(self.fits[at].coefficients[index])
            figures = inference.uncertainty(estimate, self.refits[:, at, index], self.degrees_of_freedom)._asdict()
            known = {name: None if math.isnan(value) else value for name, value in figures.items()}
            rows.append(Coefficient(term=term, estimate=estimate, **known))
        return rows


class Regressions:
    """The regressions of one request. Models that come to the same columns and rows are fitted once."""

    def __init__(self, table: Table, request: StudyRequest, context: Context) -> None:
        self._table, self._request, self._context = table, request, context
        self._done: dict[tuple[str, tuple[str, ...], int, bytes], Bootstrap] = {}
        self._remarks: dict[tuple[str, str], dict[int, None]] = defaultdict(dict)
        self._needed_block_length = 1
        self.rows: list[Regression] = []
        self.equality_tests: list[EqualityTest] = []
        self.covariance: list[Covariance] = []

    def bootstrap(
        self, dependent: str, regressors: Sequence[str], block_length: int, stage: str
    ) -> tuple[Bootstrap, dict[str, list[str]]]:
        """Also the regressors that were dropped, each with those that make it up. Raises `Unfit`."""
        used = self._table.complete(dependent, *regressors)
        y, *columns = (self._table.columns[name][used] for name in (dependent, *regressors))
        x = np.column_stack([*columns, np.ones(len(y))])
        varying = sum(not is_constant(column) for column in columns) if len(y) > 1 else len(columns)
        if len(y) < varying + 2:
            raise Unfit("too_few_rows", f"{len(y)} complete rows are too few for {varying + 1} coefficients.")
        if is_constant(y):
            raise Unfit("constant_dependent", f"`{dependent}` is {y[0]:g} on every row: there is nothing to explain.")
        if block_length > len(y) / 2:
            raise Unfit("block_too_long", f"`block_length` is more than half of the {len(y):,} complete rows.")
        redundant = redundant_columns(x[:, :-1])
        kept = [name for index, name in enumerate(regressors) if index not in redundant]
        key = dependent, tuple(kept), block_length, used.tobytes()
        if (fitted := self._done.get(key)) is None:
            x = np.delete(x, list(redundant), axis=1)
            try:
                fitted = self._resample([*kept, INTERCEPT], x, y, block_length, stage)
            except Unsolved as error:
                message = f"No optimum was proved; the columns may be nearly collinear. {error}"
                raise Unfit("not_solved", message) from error
            if x.size + fitted.refits.size <= _WORTH_KEEPING:
                self._done[key] = fitted
        return fitted, {regressors[i]: [regressors[j] for j in parts] for i, parts in redundant.items()}

    def _resample(self, terms: list[str], x: Floats, y: Floats, block_length: int, stage: str) -> Bootstrap:
        request = self._request
        problem = Problem(x, y, weighs_ties=self._context.corrects(Correction.UNIQUE_WITH_TIES))
        fits = [problem.fit(quantile) for quantile in request.quantiles]
        if not np.isfinite([fit.coefficients for fit in fits]).all():
            raise Unsolved("A coefficient is undetermined, or too large to represent.")
        resamples = inference.Resamples(len(y), request.replications, block_length, request.seed)
        refit = partial(inference.refit_chunk, problem, fits, resamples)
        refits, needed = np.concatenate(list(self._context.map(stage, refit, resamples.chunks))), 1
        for at, fit in enumerate(fits):
            if fit.check_loss <= 1e-12 * _loss_of_intercept(y, fit.quantile):
                # Every row is on the plane. Refits of a zero coefficient would otherwise differ by rounding.
                refits[:, at] = np.where(np.isnan(refits[:, at]), np.nan, fit.coefficients)
            else:
                residuals = y - (x * fit.coefficients).sum(axis=1)
                needed = max(needed, inference.needed_block_length(residuals, fit.quantile))
        return Bootstrap(terms, x, y, fits, refits, block_length, needed)

    def add(self, model: int, regressors: list[str]) -> None:
        """Fit a model and append its rows. Raises `Unfit`."""
        request = self._request
        fitted, dropped = self.bootstrap(request.dependent, regressors, request.block_length or 1, f"model {model}")
        if fitted.blocks_too_short:
            self._needed_block_length = max(self._needed_block_length, fitted.needed_block_length)
        rows = [
            Regression(
                model=model,
                regressors=regressors,
                dropped=list(dropped),
                quantile=fit.quantile,
                observations=len(fitted.y),
                missing=self._table.rows - len(fitted.y),
                check_loss=fit.check_loss,
                pseudo_r2=max(0.0, 1 - fit.check_loss / _loss_of_intercept(fitted.y, fit.quantile)),
                unique=fit.unique,
                coefficients=fitted.coefficients(at),
            )
            for at, fit in enumerate(fitted.fits)
        ]
        self.rows += rows
        if len(rows) > 1:
            self.equality_tests += _equality_tests(model, fitted)
        if "covariance" in request.include:
            self.covariance += _covariances(model, fitted)
        for remark in (*_on_columns(request, fitted, dropped), *_on_errors(request, fitted, rows)):
            self._remarks[remark][model] = None

    def warn(self, notices: Notices) -> None:
        """One warning a cause, naming every model that it touches."""
        for (code, message), models in self._remarks.items():
            notices.warn(code, f"Model{'s' * (len(models) > 1)} {', '.join(map(str, models))}: {message}")
        if self._needed_block_length > 1:
            notices.warn(
                "autocorrelated",
                "Neighbouring rows fall on the same side of the fit, so the standard errors and p-values in "
                f"`regressions` are too small. Set `block_length` to about {self._needed_block_length}.",
            )


def _loss_of_intercept(y: Floats, quantile: float) -> float:
    return check_loss(y - np.quantile(y, quantile, method="inverted_cdf"), quantile)


def _equality_tests(model: int, fitted: Bootstrap) -> Iterator[EqualityTest]:
    for index, term in enumerate(fitted.terms):
        refits = fitted.refits[:, :, index]
        refits = refits[np.isfinite(refits).all(axis=1)]
        estimates = np.array([fit.coefficients[index] for fit in fitted.fits])
        row = EqualityTest(
            term=term,
            model=model,
            numerator_df=len(estimates) - 1,
            denominator_df=fitted.degrees_of_freedom,
            replications=len(refits),
        )
        if tested := inference.equality_test(estimates, refits, fitted.degrees_of_freedom):
            row.f, row.p_value = tested
        else:
            row.reason = "The differences between quantiles have a singular covariance: ties, or too few resamples."
        yield row


def _covariances(model: int, fitted: Bootstrap) -> Iterator[Covariance]:
    matrix = inference.joint_covariance(fitted.refits.reshape(len(fitted.refits), -1))
    labels = enumerate(product((fit.quantile for fit in fitted.fits), fitted.terms))
    for (a, (quantile_a, term_a)), (b, (quantile_b, term_b)) in combinations_with_replacement(labels, 2):
        value = None if math.isnan(matrix[a, b]) else matrix[a, b]
        yield Covariance(
            model=model, quantile_a=quantile_a, term_a=term_a, quantile_b=quantile_b, term_b=term_b, covariance=value
        )


def _on_columns(request: StudyRequest, fitted: Bootstrap, dropped: dict[str, list[str]]) -> Iterator[tuple[str, str]]:
    for name, parts in dropped.items():
        if parts:
            yield "collinear_column", f"`{name}` is dropped: it follows from `{'`, `'.join(parts)}` and the intercept."
        else:
            yield "constant_column", f"`{name}` is dropped: it is the same on every row."
    if {"pd", "rr", "loss"} <= {request.dependent, *fitted.terms}:
        yield (
            "loss_is_derived",
            "`loss` is `pd` times one less `rr`, so holding it fixed can reverse the sign between the two. "
            "Read their dependence from `dependence`.",
        )
    for name, column in zip(fitted.terms, fitted.x.T, strict=True):
        counts = np.unique(column, return_counts=True)[1]
        if len(counts) == 2 and (rare := counts.min()) < _FEW:
            yield (
                "rare_dummy",
                f"`{name}` marks only {rare} row{'s' * int(rare > 1)}. Its standard error comes from the resamples "
                "that hold one, and is too small: do not read its p-value as a test.",
            )


def _on_errors(request: StudyRequest, fitted: Bootstrap, rows: list[Regression]) -> Iterator[tuple[str, str]]:
    n = len(fitted.y)
    if rows[0].missing:
        yield "missing_values", f"{rows[0].missing:,} of {n + rows[0].missing:,} rows lack a value and are left out."
    if (request.block_length or 1) > max(2, n / 5):
        yield "few_blocks", "a resample has under 5 blocks, so the standard errors are too small. Shorten them."
    if request.replications < 50:
        yield "few_replications", "with under 50 `replications`, a standard error is uncertain by over a tenth."
    if thin := [q for q in request.quantiles if n * min(q, 1 - q) < _FEW]:
        yield "thin_quantile", f"under {_FEW} rows lie beyond quantile {_listed(thin)}, so its intervals are rough."
    for index, term in enumerate(fitted.terms):
        if tied := [row.quantile for row in rows if row.coefficients[index].standard_error == 0]:
            yield (
                "zero_standard_error",
                f"`{term}` is the same in every resample at quantile {_listed(tied)}, because many rows lie exactly on "
                "the fit. That is not certainty, so it has no t, p-value or interval.",
            )
        if rows[0].coefficients[index].standard_error is None:
            yield "no_standard_error", f"under two resamples determine `{term}`. Raise `replications`."


def _listed(quantiles: list[float]) -> str:
    return ", ".join(f"{quantile:g}" for quantile in quantiles)
