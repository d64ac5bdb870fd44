"""From a book of loans to provisions, capital, and their totals."""

import numpy as np

from app.schemas.lending.credit_losses import (
    CreditLossesRequest,
    CreditLossesResult,
    GradeTotal,
    LoanLoss,
    SectorTotal,
    StageTotal,
)
from app.services.calculation import Calculation, Context, Needs, Size
from app.services.credit_losses.book import read_book
from app.services.credit_losses.capital import capital_of
from app.services.credit_losses.checks import LONGEST_MATURITY
from app.services.credit_losses.long_tables import capital_workings, streamed, yearly_losses
from app.services.credit_losses.provisions import REASONS, provide
from app.services.credit_losses.rated import ratings_needs
from app.services.credit_losses.totals import subtotals, summary_of, totals_of
from app.services.notices import Notices
from app.services.ratings.scales import GradeScale
from app.table import Table

DEFAULT_GRADE = "default"

_MICROSECONDS_PER_ROW, _MICROSECONDS_PER_LOAN_YEAR = 10, 0.1
_BYTES_PER_ROW = 1_500


def _compute(request: CreditLossesRequest, context: Context) -> CreditLossesResult:
    notices = Notices()
    book = read_book(request, context, notices, default_days=request.stage_3_days_past_due)
    provisions, capital = provide(book, request, context, notices), capital_of(book, request, notices)
    scale = GradeScale.of(request.scale or (book.ratings.scale if book.ratings else None))
    grades, notch = [*scale.names, DEFAULT_GRADE], np.where(book.in_default, len(scale), scale.notches(book.pd))

    in_each_row = {
        "exposure": book.exposure,
        "ecl_12_months": provisions.ecl_12_months,
        "ecl_lifetime": provisions.ecl_lifetime,
        "provision": provisions.provision,
        "risk_weighted_assets": capital.risk_weight * book.exposure,
    }
    amounts = in_each_row | {"basel_expected_loss": capital.expected_loss}
    totals, workings = totals_of(amounts, book.left_out), "workings" in request.include
    return CreditLossesResult(
        parameters=request.options() | {"scale": scale.parameter},
        warnings=notices.warnings,
        failures=notices.failures,
        summary=summary_of(totals, book.left_out),
        ratings=book.ratings.used if book.ratings else None,
        totals=totals,
        stages=subtotals(StageTotal, "stage", range(4), provisions.stage, amounts),
        grades=subtotals(GradeTotal, "grade", grades, notch, amounts),
        sectors=subtotals(SectorTotal, "sector", book.sectors.names, book.sectors.codes, amounts),
        scenarios=provisions.scenarios,
        results=streamed(
            LoanLoss,
            loan=book.loans.ids.texts,
            firm=book.loans.text("firm").texts,
            sector=book.sectors.texts,
            grade=np.array(grades, object)[notch],
            stage=provisions.stage,
            stage_reason=REASONS[provisions.reason],
            pd=book.pd,
            lgd=book.lgd,
            risk_weight=capital.risk_weight,
            **in_each_row,
        ),
        yearly_losses=yearly_losses(book, request) if workings else None,
        capital_workings=capital_workings(book, capital) if workings else None,
    )


def _needs(request: CreditLossesRequest) -> Needs:
    return Needs(request.dataset_id, runs=ratings_needs(request.ratings_id), takes_table=True)


def _size(request: CreditLossesRequest, tape: object) -> Size:
    maturities = np.array([loan.maturity for loan in request.loans or ()], float)
    if isinstance(tape, Table):
        maturities = tape.number("maturity")
    years = int(np.ceil(np.nan_to_num(maturities).clip(0, LONGEST_MATURITY)).sum()) * len(request.scenarios or [None])
    rows = len(maturities) + (len(maturities) + years) * ("workings" in request.include)
    work = 2_000 + rows * _MICROSECONDS_PER_ROW + years * _MICROSECONDS_PER_LOAN_YEAR
    return Size(rows=rows, work=work, memory=rows * _BYTES_PER_ROW)


CREDIT_LOSSES = Calculation("credit_losses", CreditLossesRequest, CreditLossesResult, _compute, _size, _needs)
