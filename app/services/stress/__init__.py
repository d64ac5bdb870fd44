"""Stress tests."""

from app.services.stress.scenarios import STRESS

__all__ = ["STRESS"]
