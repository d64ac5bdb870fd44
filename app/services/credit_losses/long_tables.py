"""The tables with a row or more for each loan. A row exists as an object only while it is being written."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from app.engines.credit.provisions import Year, yearly
from app.schemas.common import Output
from app.schemas.lending.credit_losses import CapitalWorking, CreditLossesRequest, YearlyLoss
from app.services.credit_losses.book import Book
from app.services.credit_losses.capital import Capital
from app.services.credit_losses.provisions import markets_of, terms_of
from app.services.rows import rows

Row = TypeVar("Row", bound=Output)

_AT_ONCE = 256
_APPROACHES = np.array(["advanced", "foundation"], object)


def streamed(row_type: type[Row], /, **columns: NDArray[Any]) -> Iterator[Row]:
    count = len(columns["loan"])
    for start in range(0, count, _AT_ONCE):
        part = {name: column[start : start + _AT_ONCE] for name, column in columns.items()}
        yield from rows(row_type, len(part["loan"]), **part)


def yearly_losses(book: Book, request: CreditLossesRequest) -> Iterator[YearlyLoss]:
    """By scenario, then loan, then year."""
    if book.in_default.all():
        return
    names, terms = book.loans.ids.texts, terms_of(book)
    for scenario, market in zip(chain(request.scenario_names(), [None]), markets_of(request), strict=False):
        years = list(yearly(terms, market))
        numbers = np.repeat(np.arange(1, len(years) + 1), [len(year.loans) for year in years])
        order = np.argsort(np.concatenate([year.loans for year in years]), kind="stable")
        every = Year(*(np.concatenate(column)[order] for column in zip(*years, strict=True)))
        yield from streamed(
            YearlyLoss,
            loan=names[every.loans],
            scenario=np.full(len(order), scenario, object),
            year=numbers[order],
            default_probability=every.pd,
            lgd=every.lgd,
            exposure=every.exposure,
            discount_factor=every.discount_factor,
            loss=every.loss,
        )


def capital_workings(book: Book, capital: Capital) -> Iterator[CapitalWorking]:
    return streamed(
        CapitalWorking,
        loan=book.loans.ids.texts,
        approach=_APPROACHES[capital.foundation.astype(int)],
        pd=capital.pd,
        lgd=capital.lgd,
        maturity=capital.maturity,
        correlation=capital.correlation,
        maturity_adjustment=capital.maturity_adjustment,
        capital_requirement=capital.requirement,
        basel_expected_loss=capital.expected_loss,
    )
