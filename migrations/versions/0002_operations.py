"""Turns for tasks, heartbeats of processes, and uploads that can be retried."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("tasks", sa.Column("workspace", sa.Text(), nullable=False, server_default=""))
    op.add_column("tasks", sa.Column("turn", sa.BigInteger(), nullable=False, server_default="0"))
    op.execute(
        "UPDATE tasks SET turn = number, "
        "workspace = coalesce((SELECT workspace FROM jobs WHERE jobs.id = tasks.job_id), '')"
    )
    op.create_index(
        "ix_tasks_status_workspace_turn_job_id", "tasks", ["status", "workspace", "turn", "job_id"]
    )
    op.create_table(
        "heartbeats",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("process", sa.Integer(), nullable=False),
        sa.Column("role", sa.Text(), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", "process", name="pk_heartbeats"),
    )
    op.add_column("datasets", sa.Column("idempotency_key", sa.Text()))
    op.add_column("datasets", sa.Column("fingerprint", sa.Text()))
    op.create_index(
        "ix_datasets_workspace_idempotency_key",
        "datasets",
        ["workspace", "idempotency_key"],
        unique=True,
    )
