"""Another processor rounds differently, as another unit of money does. No answer may magnify that."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import spearmanr

from app.engines.pd_rr_series import with_ties
from app.engines.recovery import fit_curve
from app.execution.replay import TOLERANCE
from app.services.dd import DD
from app.services.pd_rr.study import PD_RR
from tests.support.panels import real_panel, run, synthetic_firm, synthetic_request
from tests.support.shared import needs_shared

UNITS = (1.37, 1e3 / 7)
DAY = np.arange(253)


def with_holidays(firm, unit=1.0):
    """Every ninth day repeats the day before."""
    caps = unit * np.array(firm["market_cap"])[DAY - (DAY % 9 == 8)]
    sheets = [sheet | {"default_point": unit * sheet["default_point"]} for sheet in firm["balance_sheets"]]
    return firm | {"market_cap": caps.tolist(), "balance_sheets": sheets}


def ranked(study):
    dependence = [study["dependence"][name] for name in ("spearman", "spearman_of_changes", "b")]
    return [
        *dependence,
        *(row["statistic"] or 0 for row in study["kruskal_wallis"]),
        *(r["row"] for r in study["outline"]),
    ]


def test_a_holiday_ties_with_the_day_before_in_any_unit():
    firms = [synthetic_firm(str(seed), seed=seed, debt=85.0) for seed in range(3)]
    options = {"replications": 5, "models": [["rr"]], "include": ["series"]}
    first, *others = (
        run(PD_RR, synthetic_request(*(with_holidays(firm, unit) for firm in firms), **options)) for unit in (1, *UNITS)
    )
    pd, rr = (np.array([row[name] for row in first["series"]]) for name in ("pd", "rr"))
    assert (np.flatnonzero(np.diff(pd) == 0) + 1).tolist() == DAY[8::9].tolist()
    assert first["dependence"]["spearman_of_changes"] == approx(spearmanr(np.diff(pd), np.diff(rr)).statistic)
    for other in others:
        assert ranked(other) == approx(ranked(first), rel=TOLERANCE)


@needs_shared
def test_a_safe_firm_does_not_break_the_ties_of_a_penny_share():
    panel, period = real_panel("us_financials"), {"name": "p", "start": "2010-01-01", "end": "2012-12-31"}
    body = {"replications": 5, "models": [["rr"]], "periods": [period], "firm_ids": ["FNMA", "BRK"]}
    other = replace(panel, market_cap=1.37 * panel.market_cap, total_liabilities=1.37 * panel.total_liabilities)
    assert ranked(run(PD_RR, body, other)) == approx(ranked(run(PD_RR, body, panel)), rel=TOLERANCE)


def test_only_values_within_rounding_are_tied():
    series = np.array([0.3, np.nan, 0.1 + 0.2, 1e-200, 2e-200, 0, 0, 0.3 + 1e-12])
    np.testing.assert_array_equal(with_ties(series), [0.3, np.nan, 0.3, 1e-200, 2e-200, 0, 0, 0.3 + 1e-12])


@pytest.mark.parametrize("seed", range(5))
def test_b_does_not_depend_on_the_order_of_the_rows(seed):
    generator = np.random.default_rng(seed)
    pd, rr = generator.uniform(0.01, 0.2, 500), generator.uniform(0.5, 1, 500)
    assert fit_curve(pd[::-1], rr[::-1]).b == approx(fit_curve(pd, rr).b, rel=1e-11)


def test_the_error_of_an_mle_is_the_same_in_any_unit():
    firms = [synthetic_firm(str(seed), seed=seed, debt=60.0 + 2 * seed) for seed in range(20)]
    first, *others = (
        run(DD, synthetic_request(*(with_holidays(firm, unit) for firm in firms), method="mle")) for unit in (1, *UNITS)
    )
    for other in others:
        for old, new in zip(first["results"], other["results"], strict=True):
            name = "asset_volatility_standard_error"
            assert new[name] == approx(old[name], rel=TOLERANCE)
