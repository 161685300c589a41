"""Logs, as one JSON object a line, which names the request or job that it is about."""

import logging
from contextvars import ContextVar
from datetime import UTC, datetime

from stormtail.schema.encoding import to_text

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
job_id: ContextVar[str | None] = ContextVar("job_id", default=None)
_EXTRAS = ("job_id", "key_id", "method", "path", "status", "stage", "code", "seconds")


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage().encode(errors="replace").decode(),
            "request_id": request_id.get(),
            "job_id": job_id.get(),
            "exception": record.exc_info and self.formatException(record.exc_info),
        }
        line |= {name: getattr(record, name) for name in _EXTRAS if hasattr(record, name)}
        return to_text({name: value for name, value in line.items() if value is not None})


def start_logging(level: str) -> None:
    """Libraries are heard from `warning` up, unless the level is `debug`."""
    handler, own = logging.StreamHandler(), getattr(logging, level.upper())
    handler.setFormatter(_JsonFormatter())
    logging.basicConfig(
        level=own if level == "debug" else max(own, logging.WARNING), handlers=[handler]
    )
    logging.captureWarnings(True)
    for package in ("service", "workers", "stormtail"):
        logging.getLogger(package).setLevel(own)
