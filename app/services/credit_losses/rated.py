"""The PDs that a stored ratings run gives its firms."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from app.arrays import Floats, Ints
from app.engines.credit.provisions import hazards_of
from app.schemas.common import Notice
from app.schemas.lending.loans import RatingsUsed
from app.schemas.lending.scales import Grade
from app.services.calculation import EarlierRun, RunNeed
from app.services.notices import Notices

UNRATED = -1


class _Rating(BaseModel):
    firm: str
    sector: str | None
    cumulative_pd: list[float]


class _Model(BaseModel):
    name: str


class _Parameters(BaseModel):
    scale: list[Grade] | None = None


class _Answer(BaseModel):
    """Only what is needed here, so that the answer of any release can be read."""

    parameters: _Parameters
    as_of: str | None
    model: _Model
    results: list[_Rating]
    warnings: list[Notice]
    failures: list[Notice]


@dataclass(frozen=True)
class RatedFirms:
    used: RatingsUsed
    scale: list[Grade] | None
    firms: list[str]
    sectors: list[str | None]
    hazards: Floats
    """Shape (firms, years)."""
    warnings: list[Notice]
    failures: dict[str | None, str]
    """Why a firm has no rating."""

    @classmethod
    def of(cls, run: EarlierRun) -> "RatedFirms":
        answer = _Answer.model_validate_json(run.answer)
        return cls(
            used=RatingsUsed(run_id=run.id, digest=run.digest, as_of=answer.as_of, model=answer.model.name),
            scale=answer.parameters.scale,
            firms=[rating.firm for rating in answer.results],
            sectors=[rating.sector for rating in answer.results],
            hazards=hazards_of(np.array([rating.cumulative_pd for rating in answer.results])),
            warnings=answer.warnings,
            failures={failure.firm: failure.message for failure in answer.failures},
        )

    def rows_of(self, firms: Sequence[str | None]) -> Ints:
        row_of: dict[str | None, int] = {firm: row for row, firm in enumerate(self.firms)}
        return np.array([row_of.get(firm, UNRATED) for firm in firms], np.int64)

    def why_unrated(self, firm: str) -> str:
        cause = self.failures.get(firm, "Check its spelling, or give the loan a `pd`.")
        return f"The ratings run has no rating of the firm {firm!r}. {cause}"

    def pass_on_warnings(self, borrowers: Sequence[str], notices: Notices) -> None:
        """A doubt about a PD is a doubt about the money that rests on it."""
        lent_to, doubted = set(borrowers), dict[str, set[str]]()
        for warning in self.warnings:
            if warning.code == "indicative_model":
                notices.warn(warning.code, warning.message)
            elif firms := lent_to.intersection([warning.firm, *(warning.firms or ())]):
                doubted.setdefault(warning.code, set()).update(firms)
        if doubted:
            counts = ", ".join(f"`{code}` on {len(firms):,}" for code, firms in doubted.items())
            notices.warn("warned_ratings", f"The ratings run has warnings on some of these borrowers: {counts}.")


def ratings_needs(ratings_id: str | None) -> tuple[RunNeed, ...]:
    return (RunNeed("ratings_id", ratings_id, "ratings"),) if ratings_id else ()
