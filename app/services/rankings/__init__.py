"""Rankings of firms and sectors."""

from app.services.rankings.ranks import RANKINGS

__all__ = ["RANKINGS"]
