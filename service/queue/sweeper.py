"""Recovery: see that every accepted job ends, whatever died or was lost."""

from service.queue.broker import QUEUES, Broker
from service.settings import Settings
from service.store import datasets, retention, tasks
from service.store.database import Database


def sweep(database: Database, broker: Broker, settings: Settings) -> None:
    """Safe to run from any number of processes."""
    with database.writing() as connection:
        due, failed = tasks.reclaim(connection, settings.stale_after, settings.max_attempts)
    with database.writing() as connection:
        tasks.drop_unwanted(connection)
        datasets.drop_unwanted(connection, 2 * settings.time_limit)
        if settings.retention_days:
            retention.drop_old(connection, settings.retention_days)
    broker.publish(due)
    for job_id in failed:
        broker.announce(job_id)
    for queue in QUEUES:
        if (messages := broker.messages(queue)) is not None:
            with database.writing() as connection:
                due = tasks.overdue(connection, queue, settings.stale_after / 3, messages)
            broker.publish(due)
