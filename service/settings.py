"""Settings, from `STORMTAIL_*` variables."""

import base64
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Field,
    FilePath,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
    ValidationError,
    ValidationInfo,
    field_validator,
)
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def _split(hosts: Any) -> Any:
    return tuple(hosts.lower().replace(",", " ").split()) if isinstance(hosts, str) else hosts


Hosts = Annotated[tuple[str, ...], NoDecode, BeforeValidator(_split)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="STORMTAIL_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("stormtail-data")
    database_url: str | None = None
    broker_url: str | None = None
    broker_ca_file: FilePath | None = None
    concurrency: PositiveInt = Field(default_factory=lambda: min(_cores(), 8))
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    default_interval: Literal["delta", "profile", "bootstrap"] = "delta"
    time_limit: PositiveFloat = 1800
    stale_after: PositiveFloat = 15
    stop_grace: NonNegativeFloat = 5
    max_attempts: PositiveInt = 3
    max_body_bytes: PositiveInt = 100_000_000
    max_process_bytes: PositiveInt = 8_000_000_000
    max_json_nesting: PositiveInt = 32
    max_queued_jobs: PositiveInt = 10_000
    max_request_rate: PositiveFloat = 1_000
    allow_open: bool = False
    allowed_hosts: Hosts = ()
    callback_hosts: Hosts = ()
    webhook_secret: str | None = Field(None, repr=False, validate_default=True)
    webhook_backoff: PositiveFloat = 10
    retention_days: Annotated[float, Field(gt=0, le=100_000)] | None = None

    @field_validator("webhook_secret")
    @classmethod
    def _can_sign(cls, secret: str | None, info: ValidationInfo) -> str | None:
        succeeded = re.fullmatch(
            r"(whsec_)?([A-Za-z0-9+/]{4}){8,}([A-Za-z0-9+/]{3}=|[A-Za-z0-9+/]{2}==)?", secret or ""
        )
        if (secret or info.data.get("callback_hosts")) and not succeeded:
            raise ValueError(
                "webhooks need a secret. Make one with: echo whsec_$(openssl rand -base64 32)"
            )
        return secret

    @property
    def signing_key(self) -> bytes:
        return base64.b64decode((self.webhook_secret or "").removeprefix("whsec_"))

    @field_validator("broker_url")
    @classmethod
    def _is_redis(cls, url: str | None) -> str | None:
        if url and not url.startswith(("redis://", "rediss://", "unix://")):
            raise ValueError("must start with redis://, rediss:// or unix://")
        return url

    @field_validator("database_url")
    @classmethod
    def _is_supported(cls, url: str | None) -> str | None:
        if url and not (url.startswith(("sqlite", "postgres")) and "://" in url):
            raise ValueError("must start with postgresql:// or sqlite:///")
        return url

    @property
    def database(self) -> str:
        return self.database_url or f"sqlite:///{self.data_dir.resolve() / 'stormtail.db'}"

    @property
    def has_database(self) -> bool:
        return bool(self.database_url) or (self.data_dir / "stormtail.db").exists()

    def as_environment(self) -> dict[str, str]:
        """For a child process that must see the same settings."""
        values = self.model_dump(exclude_none=True) | {"database_url": self.database}
        texts = {
            name: ",".join(x) if isinstance(x, tuple) else str(x) for name, x in values.items()
        }
        return {f"STORMTAIL_{name.upper()}": text for name, text in texts.items()}


def load_settings(**flags: Any) -> Settings:
    """Flags that were given win over the environment."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = (f"STORMTAIL_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
        raise SystemExit("\n".join(faults)) from None
