"""Recovery: see that every accepted job ends, whatever died or was lost."""

from service.queue.broker import Broker
from service.settings import Settings
from service.store import datasets, heartbeats, retention, tasks
from service.store.database import Database
from service.store.deletion import finish_deleting


def recover(database: Database, broker: Broker, settings: Settings) -> None:
    """Safe to run from any number of processes."""
    with database.writing() as connection:
        requeued, failed = tasks.reclaim(connection, settings.stale_after, settings.max_attempts)
        tasks.drop_unwanted(connection)
        overdue = tasks.overdue(connection, settings.stale_after / 3)
    for job_id in failed:
        broker.announce(job_id)
    if (messages := broker.messages()) is not None:
        broker.publish(requeued + max(overdue - messages, 0))


def clear_away(database: Database, settings: Settings) -> None:
    """Delete what is no longer wanted. That can take long, so it runs apart from `recover`."""
    with database.writing() as connection:
        heartbeats.drop_old(connection)
        datasets.hide_unwanted(connection, 2 * settings.time_limit)
        retention.drop_old(connection, settings.retention_days)
        idle = not tasks.any_with(connection, "running")
    finish_deleting(database)
    database.backend.tidy(idle)
