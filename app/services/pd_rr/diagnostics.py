"""The descriptive tables of a study. A statistic that does not exist gives way to the reason."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import combinations
from typing import get_args

import numpy as np

from app.arrays import Floats
from app.engines import diagnostics
from app.engines.diagnostics import Undefined, UnitRootKind
from app.schemas.pd_rr_diagnostics import (
    Descriptive,
    Diagnostics,
    KruskalWallisTest,
    LossVar,
    PairCorrelation,
    UnitRootTest,
)
from app.schemas.pd_rr_simulation import CONFIDENCES
from app.services.calculation import Context
from app.services.pd_rr.table import Table


def diagnose(table: Table, lags: int | None, context: Context) -> Diagnostics:
    names = list(table.columns)
    unit_roots: list[UnitRootTest] = []
    for done, name in enumerate(names):
        context.progress("diagnostics", done, len(names))
        unit_roots += [_unit_root(name, _known(table, name), kind, lags) for kind in get_args(UnitRootKind)]
    return Diagnostics(
        descriptives=[_describe(table, name) for name in names],
        correlations=[_correlate(table, a, b) for a, b in combinations(names, 2)],
        unit_root_tests=unit_roots,
        kruskal_wallis=[_compare_years(table, name) for name in names],
        loss_var=[_loss_var(_known(table, "loss"), confidence) for confidence in CONFIDENCES if "loss" in names],
    )


@contextmanager
def _or_reason(row: Descriptive | PairCorrelation | KruskalWallisTest | LossVar) -> Iterator[None]:
    try:
        yield
    except Undefined as undefined:
        row.reason = str(undefined)


def _known(table: Table, name: str) -> Floats:
    return table.columns[name][table.complete(name)]


def _describe(table: Table, name: str) -> Descriptive:
    values = _known(table, name)
    row = Descriptive(variable=name, count=len(values), missing=table.rows - len(values))
    if len(values):
        row.mean, row.min, row.max = float(values.mean()), float(values.min()), float(values.max())
    with _or_reason(row):
        row.sd = diagnostics.standard_deviation(values)
        row.skewness, row.kurtosis = diagnostics.skewness_and_kurtosis(values)
    return row


def _correlate(table: Table, a: str, b: str) -> PairCorrelation:
    both = table.complete(a, b)
    row = PairCorrelation(variable_a=a, variable_b=b, observations=int(both.sum()))
    with _or_reason(row):
        row.correlation, row.p_value = diagnostics.pearson(table.columns[a][both], table.columns[b][both])
    return row


def _unit_root(name: str, values: Floats, kind: UnitRootKind, lags: int | None) -> UnitRootTest:
    try:
        return UnitRootTest(variable=name, test=kind, **diagnostics.unit_root(values, kind, lags)._asdict())
    except Undefined as undefined:
        return UnitRootTest(variable=name, test=kind, reason=str(undefined))


def _compare_years(table: Table, name: str) -> KruskalWallisTest:
    if table.days is None:
        return KruskalWallisTest(variable=name, reason="The rows have no dates: give `dates`.")
    years = table.days[table.complete(name)].astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64)
    row = KruskalWallisTest(variable=name)
    with _or_reason(row):
        row.statistic, row.degrees_of_freedom, row.p_value = diagnostics.kruskal_wallis(_known(table, name), years)
    return row


def _loss_var(losses: Floats, confidence: float) -> LossVar:
    row = LossVar(confidence=confidence)
    with _or_reason(row):
        row.value_at_risk = diagnostics.value_at_risk(losses, confidence)
    return row
