"""Quantile Monte Carlo: each sector's beta and distance to default, at each quantile of its simulated returns."""

from itertools import combinations

import numpy as np

from app.arrays import Floats, to_date
from app.engines import qmc
from app.engines.distance import default_probability
from app.engines.ranks import significance
from app.panel import Panel
from app.schemas.qmc import TOTAL, Benchmark, FTest, PortfolioBeta, QmcRequest, QmcResult, SectorBeta
from app.services.calculation import Calculation, Context, Size
from app.services.cautions import warn_of_long_window
from app.services.fitting.fits import Fits
from app.services.fitting.sample import parameters_used
from app.services.notices import Notices
from app.services.period_fits import fit_periods, fitting_size, with_rows
from app.services.qmc.draws import MICROSECONDS_PER_DRAW, Draws, firm_samples, with_total
from app.services.rows import Row, fit_rows

_MICROSECONDS_PER_PAIR = 0.1
_MICROSECONDS_PER_OBSERVED_LINE = 30_000


def _compute(request: QmcRequest, context: Context) -> QmcResult:
    assert context.panel is not None
    windows, total = with_total(request, context.panel)
    notices, samples = Notices(), firm_samples(request, len(windows))
    fits = fit_periods(request, context, notices, windows=windows, tap=samples, keep_pool_z=True)
    if not fits.measures.fitted[-1, total]:
        notices.nothing_computed("periods")
    warn_of_long_window(request, context.panel, notices)
    betas = _Betas(request, fits, Draws(request, fits, total, samples), context, notices)
    _, start, end = windows[total]
    benchmark = {"period": TOTAL, "start": to_date(start), "end": to_date(end), "fluctuation": betas.draws.median}
    f_tests = betas.f_tests()
    return QmcResult(
        parameters=parameters_used(request, context.panel),
        warnings=notices.warnings,
        failures=notices.failures,
        benchmark=fit_rows(Benchmark, fits, (np.array([-1]), np.array([total])), **benchmark)[0],
        results=betas.rows(SectorBeta, "sector"),
        portfolio=betas.rows(PortfolioBeta, "portfolio"),
        f_tests=f_tests,
    )


class _Betas:
    """The tables have shape (cells, quantiles). A cell is a sector or the portfolio, in one window."""

    def __init__(self, request: QmcRequest, fits: Fits, draws: Draws, context: Context, notices: Notices) -> None:
        self._request, self._fits, self.draws, self._notices = request, fits, draws, notices
        subjects, windows = fits.cells()
        pools = fits.labels["level"][subjects] != "firm"
        self._subjects, self._windows = cells = subjects[pools], windows[pools]
        self._quantiles = np.array(request.quantiles)
        self._measures = fits.measures.at(cells)
        self._fluctuation, errors = draws.fluctuations(cells, request.quantiles, context)

        cushion, benchmark_cushion = self._measures.cushion[:, None], draws.benchmark.cushion
        with np.errstate(all="ignore"):
            usable = (cushion > 0) & (0 < benchmark_cushion < np.inf)
            self._leverage = np.where(usable, benchmark_cushion / cushion, np.nan)
            self._table = self._by_slope(context) if request.estimator == "slope" else self._by_fluctuation(errors)
        self._table |= {"fluctuation": self._fluctuation, "pd": default_probability(self._table["dd"])}
        self._explain_nulls()

        # Where a period is the span of them all, its cells serve for `total` too.
        total = draws.benchmark_cell[1]
        again = np.flatnonzero((self._windows == total) & (fits.windows[total].name != TOTAL))
        self._shown = np.concatenate([np.arange(len(self._windows)), again])
        self._periods = np.array([fits.windows[window].name for window in self._windows] + [TOTAL] * len(again))

    def rows(self, row_type: type[Row], level: str) -> list[Row]:
        shown = self._fits.labels["level"][self._subjects[self._shown]] == level
        cells, each = self._shown[shown], len(self._quantiles)
        return fit_rows(
            row_type,
            self._fits,
            (np.repeat(self._subjects[cells], each), np.repeat(self._windows[cells], each)),
            period=np.repeat(self._periods[shown], each),
            quantile=np.tile(self._quantiles, len(cells)),
            **{name: values[cells].ravel() for name, values in self._table.items()},
        )

    def f_tests(self) -> list[FTest]:
        pairs = np.array(list(combinations(np.argsort(self._quantiles), 2)), int).reshape(-1, 2)
        shown, pair = np.divmod(np.arange(len(self._shown) * len(pairs)), max(1, len(pairs)))
        testable = self._fluctuation[self._shown[shown], pairs[pair, 0]] > 0
        shown, (low, high) = shown[testable], pairs[pair[testable]].T
        cells = self._shown[shown]
        freedom = self._measures.observations[cells] - 2
        test = qmc.variance_test(self._fluctuation[cells, low], self._fluctuation[cells, high], freedom)
        return fit_rows(
            FTest,
            self._fits,
            (self._subjects[cells], self._windows[cells]),
            period=self._periods[shown],
            quantile_low=self._quantiles[low],
            quantile_high=self._quantiles[high],
            degrees_of_freedom=freedom,
            significance=[significance(p_value) for p_value in test.p_value],
            **test._asdict(),
        )

    def _by_fluctuation(self, errors: Floats) -> dict[str, Floats]:
        draws, fluctuation = self.draws, np.where(self._fluctuation > 0, self._fluctuation, np.nan)
        beta = fluctuation / draws.median * self._leverage
        same_draws = (np.column_stack([self._subjects, self._windows]) == draws.benchmark_cell).all(axis=1)
        correlation = same_draws[:, None] * qmc.correlation_with_median(self._quantiles)
        error = beta * qmc.ratio_error(errors / fluctuation, draws.median_error / draws.median, correlation)
        dd, none = draws.distance(self._measures.cushion[:, None], fluctuation), np.full_like(beta, np.nan)
        return {"beta": beta, "beta_standard_error": error, "dd": dd, "slope": none, "intercept": none}

    def _by_slope(self, context: Context) -> dict[str, Floats]:
        """The lines are fitted in units of each side's volatility, and then put in units of its cushion."""
        lines = np.array(list(context.map("regressing", self._lines, len(self._subjects))))
        intercepts, slopes, errors = lines.transpose(1, 0, 2)
        benchmark, volatility = self.draws.benchmark, self._measures.asset_volatility[:, None]
        scale = volatility / benchmark.asset_volatility * self._leverage
        beta = np.where(slopes > 0, slopes * scale, np.nan)
        return {
            "beta": beta,
            "beta_standard_error": np.where(slopes > 0, errors * scale, np.nan),
            "dd": benchmark.dd / beta,
            "slope": slopes * scale,
            "intercept": intercepts * volatility / benchmark.cushion * self._leverage,
        }

    def _lines(self, cell: int) -> qmc.Lines:
        subject, window = int(self._subjects[cell]), int(self._windows[cell])
        x, y = (self._fits.pool_z[pool, window] for pool in (self._fits.subjects.portfolio, subject))
        both = ~np.isnan(x + y)
        if both.sum() < 2 or np.isnan(correlation := qmc.pearson(x[both], y[both])):
            return qmc.Lines(*np.full((3, len(self._quantiles)), np.nan))
        draw = self._quantiles, self._request.scenarios, self.draws.generator("pairs", subject, window)
        if self._request.sampler == "normal":
            return qmc.normal_lines(correlation, *draw)
        return qmc.observed_lines(_in_volatilities(x)[both], _in_volatilities(y)[both], *draw)

    def _explain_nulls(self) -> None:
        cushion = self.draws.benchmark.cushion
        if not 0 < cushion < np.inf:
            cause = "has no debt" if cushion > 0 else f"has a cushion of {cushion:.3g}"
            self._notices.warn("no_beta", f"The benchmark {cause}, so every beta is null.", period=TOTAL)
            return
        for cell in np.flatnonzero(np.isnan(self._table["beta"]).any(axis=1)):
            cause = "cushion" if np.isnan(self._leverage[cell]) else self._request.estimator
            where = self._fits.where(self._subjects[cell], self._windows[cell])
            self._notices.warn("no_beta", f"There is no positive {cause}, so the beta is null.", **where)


def _in_volatilities(z: Floats) -> Floats:
    observed = (~np.isnan(z)).sum()
    scaled: Floats = z / np.sqrt(np.nansum(z * z) / (observed - 1))
    return scaled


def _size(request: QmcRequest, panel: Panel | None) -> Size:
    assert panel is not None
    windows, _ = with_total(request, panel)
    size, quantiles = fitting_size(request, panel, windows), len(request.quantiles)
    cells = (min(size.firms, len(set(panel.sectors))) + 1) * (len(windows) + 1)
    work = request.scenarios * MICROSECONDS_PER_DRAW
    if request.estimator == "slope":
        normal = request.sampler == "normal"
        work += quantiles * (request.scenarios * _MICROSECONDS_PER_PAIR if normal else _MICROSECONDS_PER_OBSERVED_LINE)
    rows = cells * quantiles * (quantiles + 1) // 2
    return with_rows(size._replace(scenarios=request.scenarios, rows=rows, work=size.work + cells * work), 1)


QMC_BETAS = Calculation("qmc_betas", QmcRequest, QmcResult, _compute, _size)
