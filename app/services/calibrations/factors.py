"""The factors of a fit: where each comes from, which way it points, and whether it can be trusted."""

from functools import partial

import numpy as np

from app.arrays import Floats
from app.engines.validation.discrimination import Ranking
from app.errors import InvalidInput
from app.schemas.lending.calibrations import FactorChoice
from app.schemas.lending.models import ModelFactor, Source
from app.services.notices import Notices
from app.services.ratings.book import COMPUTED, DISTANCES, Book, lack_of
from app.services.validation.points import Points

_GIVEAWAY_AUC = 0.98
_GIVEAWAY_SHARE = 0.2
"""Of the defaulters. If so many lie beyond every survivor, some values of the factor occur only in default."""


def source_of(choice: FactorChoice, field: str, book: Book) -> Source:
    """A column that is named like one of Brink's factors stands in only if that cannot be worked out."""
    name, columns = choice.name, book.table.numbers
    if name == "defaulted":
        raise InvalidInput.at(
            field, "`defaulted` is the outcome itself, and gives it away.", "factor_gives_away_outcome"
        )
    if name in COMPUTED and not np.isnan(COMPUTED[name].compute(book)).all():
        return "computed"
    if name in columns and not np.isnan(columns[name]).all():
        return "column"
    usable = [column for column, values in columns.items() if column != "defaulted" and not np.isnan(values).all()]
    needs = f"It needs {COMPUTED[name].needs}" if name in COMPUTED else f"Brink works out {', '.join(COMPUTED)}"
    message = f"No point has the factor `{name}`. {needs}. The data's columns are: {', '.join(usable) or 'none'}."
    raise InvalidInput.at(field, message, "missing_factor")


def with_every_factor(points: Points, book: Book, sources: dict[str, Source], notices: Notices) -> Points:
    gaps = [
        (np.isnan(book.values(name, source)), partial(lack_of, book, name=name, source=source))
        for name, source in sources.items()
    ]
    return points.without(gaps, notices)


def describe(
    choice: FactorChoice, field: str, source: Source, values: Floats, points: Points, notices: Notices
) -> ModelFactor:
    name, finite = choice.name, values[np.isfinite(values)]
    if not len(finite) or finite.min() == finite.max():
        message = f"The factor `{name}` is constant: it is the same at every point, so it can explain nothing."
        raise InvalidInput.at(field, message, "constant_factor")
    if name in DISTANCES and choice.direction == "higher_is_riskier":
        raise InvalidInput.at(field, f"A higher `{name}` is always safer. Leave its direction out.")
    given = "higher_is_safer" if name in DISTANCES else choice.direction
    riskier = given == "higher_is_riskier" if given else Ranking.of(values, points.defaulted).auc >= 0.5
    ranking = Ranking.of(values if riskier else -values, points.defaulted)
    _judge(name, ranking, points, notices)
    lowest, median, highest = np.quantile(finite, [0.01, 0.5, 0.99]).tolist()
    return ModelFactor(
        factor=name,
        source=source,
        direction="higher_is_riskier" if riskier else "higher_is_safer",
        direction_source="fixed" if name in DISTANCES else "given" if given else "inferred",
        auc=ranking.auc,
        median=median,
        lowest_usual=lowest,
        highest_usual=highest,
    )


def _judge(name: str, ranking: Ranking, points: Points, notices: Notices) -> None:
    advice = "Check that it was known on each point's date, and is not itself a result of the default."
    beyond_survivors = float(np.mean(ranking.of_defaulters == 1))
    firms = points.firms[points.defaulted], points.firms[~points.defaulted]
    lower, upper = ranking.interval(0.95, ranking.variance_by_firm(*firms))
    if max(ranking.auc, 1 - ranking.auc) >= _GIVEAWAY_AUC:
        message = f"`{name}` all but separates defaulters from survivors: alone, its AUC is {ranking.auc:.3f}."
        notices.warn("factor_gives_away_outcome", f"{message} {advice}")
    elif beyond_survivors >= _GIVEAWAY_SHARE:
        message = f"`{name}` separates {beyond_survivors:.0%} of the defaulters from every survivor."
        notices.warn("factor_gives_away_outcome", f"{message} {advice}")
    elif upper < 0.5:
        message = f"The sample runs against the direction of `{name}`: alone, its AUC is {ranking.auc:.3f}."
        notices.warn("factor_against_direction", f"{message} Its term may be flat.")
    elif lower <= 0.5:
        message = f"Alone, `{name}` ranks no better than chance could: its AUC is {ranking.auc:.3f}."
        notices.warn("weak_factor", f"{message} Its direction and its term may be noise.")
