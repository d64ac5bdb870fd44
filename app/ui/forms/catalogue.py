"""Every form, by its name in the address."""

from app.ui.forms import lending, market

FORMS = {
    "ratings": lending.RATINGS,
    "stress": market.STRESS,
    "credit-losses": lending.CREDIT_LOSSES,
    "calibration": lending.CALIBRATION,
    "level": lending.LEVEL,
    "backtest": lending.BACKTEST,
    "study": market.STUDY,
}


def form_for(kind: str) -> str | None:
    return next((slug for slug, form in FORMS.items() if form.kind == kind), None)
