"""Atlases with the view of their levels, and the expiry of jobs and datasets."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

ID = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
INSTANT = sa.DateTime(timezone=True)


def _of_atlas(table: str) -> list[Any]:
    return [
        sa.Column("atlas_id", ID, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(
            ["atlas_id"], ["atlases.id"], name=f"fk_{table}_atlas_id", ondelete="CASCADE"
        ),
    ]


def upgrade() -> None:
    op.add_column("jobs", sa.Column("keep_days", sa.Double()))
    for table in ("jobs", "datasets"):
        op.add_column(table, sa.Column("expires_at", INSTANT))
        op.create_index(f"ix_{table}_expires_at", table, ["expires_at"])
    op.create_table(
        "atlases",
        sa.Column("id", ID, nullable=False),
        sa.Column("workspace", sa.Text(), nullable=False),
        sa.Column("name", ID, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_atlases"),
    )
    op.create_index("ix_atlases_workspace_name", "atlases", ["workspace", "name"], unique=True)
    op.create_table(
        "atlas_versions",
        *_of_atlas("atlas_versions"),
        sa.Column("stations", sa.Integer(), nullable=False),
        sa.Column("note", sa.Text()),
        sa.Column("created_at", INSTANT, nullable=False),
        sa.PrimaryKeyConstraint("atlas_id", "version", name="pk_atlas_versions"),
    )
    op.create_table(
        "atlas_fits",
        *_of_atlas("atlas_fits"),
        sa.Column("station", sa.Text(), nullable=False),
        sa.Column("position", sa.Integer(), nullable=False),
        sa.Column("fit_id", ID, nullable=False),
        sa.Column("job_id", ID, nullable=False),
        sa.PrimaryKeyConstraint("atlas_id", "version", "station", name="pk_atlas_fits"),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_atlas_fits_job_id", "atlas_fits", ["job_id"])
    op.execute(
        "CREATE VIEW atlas_levels AS "
        "SELECT a.workspace, a.name AS atlas, a.version, f.station, f.fit_id, r.period, r.at, "
        "r.level, r.standard_error, r.lower, r.upper FROM atlases a "
        "JOIN atlas_fits f ON f.atlas_id = a.id AND f.version = a.version "
        "JOIN return_levels r ON r.fit_id = f.fit_id"
    )
