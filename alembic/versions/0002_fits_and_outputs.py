"""Fits and their predictions, the outputs of evaluations, steps, earlier results, and the ways of searching."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def session_key() -> sa.Column:
    return sa.Column("session_key", sa.BigInteger, sa.ForeignKey("sessions.key", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    # Not a batch operation, which on SQLite could rebuild the table and so delete every row that refers to it.
    op.add_column("sessions", sa.Column("fit_size", sa.Integer))
    op.add_column("sessions", sa.Column("output_count", sa.Integer))
    op.add_column("sessions", sa.Column("closest_id", sa.BigInteger))
    op.add_column("sessions", sa.Column("has_steps", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("sessions", sa.Column("first_unheard", sa.BigInteger))
    op.add_column("sessions", sa.Column("unseen", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("sessions", sa.Column("is_global", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("sessions", sa.Column("parallelism", sa.BigInteger))
    op.add_column("sessions", sa.Column("stragglers", sa.LargeBinary))
    op.add_column("sessions", sa.Column("stalled", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("sessions", sa.Column("queue", sa.LargeBinary))
    op.add_column("sessions", sa.Column("claimed_at", sa.Double))
    op.execute("UPDATE sessions SET first_unheard = 1 WHERE own_evaluations > 0")  # only the best were passed on
    op.create_index(
        "own_evaluations",
        "evaluations",
        ["session_key", "number"],
        sqlite_where=sa.text("iteration IS NULL"),
        postgresql_where=sa.text("iteration IS NULL"),
    )
    op.create_table(
        "fits",
        session_key(),
        sa.Column("settings", sa.LargeBinary, nullable=False),
        sa.Column("observed", sa.LargeBinary),
        sa.Column("sigma", sa.LargeBinary),
    )
    op.create_table(
        "predictions",
        session_key(),
        sa.Column("piece", sa.BigInteger, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "outputs",
        session_key(),
        sa.Column("point_id", sa.BigInteger, primary_key=True),
        sa.Column("violation", sa.Double),
        sa.Column("cost", sa.Double),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_index(
        "misses",
        "outputs",
        ["session_key", "violation", "cost", "point_id"],
        sqlite_where=sa.text("cost IS NOT NULL"),
        postgresql_where=sa.text("cost IS NOT NULL"),
    )
    if op.get_bind().dialect.name == "postgresql":
        # Its own methods hardly compress floats, and trying takes longer than writing them.
        for table, column in (("fits", "observed"), ("fits", "sigma"), ("predictions", "data"), ("outputs", "data")):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
