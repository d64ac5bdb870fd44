"""Default and recovery: the study, the structural curve and the loss simulation."""

from app.services.pd_rr.study import PD_RR, default_models

__all__ = ["PD_RR", "default_models"]
