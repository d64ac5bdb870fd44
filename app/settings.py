"""Every setting is a `BRINK_*` environment variable. docs/settings.md lists them."""

import os
import re
from typing import Annotated, Literal

import platformdirs
from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.errors import Misconfigured


def _split(value: object) -> object:
    return [item.strip() for item in value.split(",") if item.strip()] if isinstance(value, str) else value


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _default_database() -> SecretStr:
    return SecretStr(f"sqlite:///{platformdirs.user_data_path('brink') / 'brink.db'}")


Count = Annotated[int, Field(ge=1)]
Seconds = Annotated[float, Field(gt=0)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="BRINK_", env_ignore_empty=True, frozen=True)

    database_url: SecretStr = Field(default_factory=_default_database)
    log_level: Annotated[Literal["debug", "info", "warning", "error"], BeforeValidator(str.lower)] = "info"
    shutdown_seconds: Count = 25
    root_path: str = ""

    require_keys: bool = False
    allow_unauthenticated: bool = False
    allowed_hosts: Annotated[list[Annotated[str, AfterValidator(str.lower)]], NoDecode, BeforeValidator(_split)] = []

    audit_secret: SecretStr | None = None
    audit_old_secrets: Annotated[list[SecretStr], NoDecode, BeforeValidator(_split)] = []
    audit_keyed_from: Count = 1

    threads: Count = Field(default_factory=lambda: min(_cores(), 8))
    processes: int = Field(4, ge=0)
    panel_cache_bytes: int = Field(1_000_000_000, ge=0)
    worker_jobs: Count = 2
    worker_timeout_seconds: float = Field(15, ge=1)

    max_body_bytes: Count = 100_000_000
    max_upload_bytes: Count = 4_000_000_000
    max_workbook_bytes: Count = 500_000_000
    max_json_depth: Count = 32
    max_firms: Count = 200_000
    max_periods: Count = 250
    max_scenarios: Count = 10_000_000
    max_replications: Count = 100_000
    max_fits: Count = 6_000_000
    max_result_rows: Count = 2_000_000
    max_memory_bytes: Count | None = None
    max_request_seconds: Seconds = 600
    max_job_seconds: Seconds = 36_000
    max_heavy_requests: Count = 32
    max_open_jobs: Count = 100

    @field_validator("root_path")
    @classmethod
    def _is_a_path_prefix(cls, given: str) -> str:
        """Empty, or with a slash before it and none after, so that a path can simply be added to it."""
        prefix = f"/{given.strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w~-][\w.~-]*)*", prefix, re.ASCII):
            raise ValueError("give a path such as /risk/brink, in letters, digits and - . _ ~, without a host")
        return prefix

    @field_validator("audit_secret")
    @classmethod
    def _is_hard_to_guess(cls, secret: SecretStr | None) -> SecretStr | None:
        if secret is not None and (len(secret) < 16 or "," in secret.get_secret_value()):
            raise ValueError("use at least 16 random characters and no comma, such as `openssl rand -hex 32` prints")
        return secret


def load_settings() -> Settings:
    """The settings in the environment. An error names the variable and never its value, which may be a secret."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"BRINK_{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors())
        raise Misconfigured("; ".join(faults)) from None
