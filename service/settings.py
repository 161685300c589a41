"""Settings, from `STORMTAIL_*` variables."""

import os
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, PositiveFloat, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="STORMTAIL_", env_ignore_empty=True, frozen=True)

    data_dir: Path = Path("stormtail-data")
    database_url: str | None = None
    broker_url: str | None = None
    concurrency: PositiveInt = Field(default_factory=lambda: min(_cores(), 8))
    log_level: Literal["debug", "info", "warning", "error"] = "warning"
    time_limit: PositiveFloat = 1800
    stale_after: PositiveFloat = 15
    max_attempts: PositiveInt = 3
    max_body_bytes: PositiveInt = 100_000_000
    max_process_bytes: PositiveInt = 8_000_000_000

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

    def as_environment(self) -> dict[str, str]:
        """For a child process that must see the same settings."""
        values = self.model_dump(exclude_none=True) | {"database_url": self.database}
        return {f"STORMTAIL_{name.upper()}": str(value) for name, value in values.items()}


def load_settings(**flags: Any) -> Settings:
    """Flags that were given win over the environment."""
    try:
        return Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        faults = (f"STORMTAIL_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors())
        raise SystemExit("\n".join(faults)) from None
