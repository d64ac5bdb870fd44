"""Provisions and capital for a book of loans."""

from app.services.credit_losses.calculation import CREDIT_LOSSES

__all__ = ["CREDIT_LOSSES"]
