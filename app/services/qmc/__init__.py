"""Quantile Monte Carlo."""

from app.services.qmc.betas import QMC_BETAS

__all__ = ["QMC_BETAS"]
