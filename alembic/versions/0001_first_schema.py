"""The first schema."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

# In SQLite, a BLOB column keeps a float's every bit, the sign of zero included.
EXACT = sa.Double().with_variant(sa.BLOB(), "sqlite")


def required(name: str, kind: type[sa.types.TypeEngine]) -> sa.Column:
    return sa.Column(name, kind, nullable=False)


def session_key() -> sa.Column:
    return sa.Column("session_key", sa.BigInteger, sa.ForeignKey("sessions.key", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "sessions",
        sa.Column("key", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), primary_key=True),
        required("id", sa.Text),
        required("owner", sa.Text),
        sa.Column("idempotency_key", sa.Text),
        required("deleted", sa.Boolean),
        sa.Column("name", sa.Text),
        sa.Column("folded_name", sa.Text),
        required("dimension", sa.Integer),
        required("direction", sa.Text),
        required("method", sa.Text),
        sa.Column("target_value", EXACT),
        required("max_evaluations", sa.BigInteger),
        required("status", sa.Text),
        sa.Column("stop_reason", sa.Text),
        sa.Column("hold", sa.Text),
        sa.Column("verdict", sa.Text),
        required("past_target", sa.Boolean),
        required("must_restart", sa.Boolean),
        required("must_offer_best", sa.Boolean),
        required("must_resume", sa.Boolean),
        required("evaluations", sa.BigInteger),
        required("failed_evaluations", sa.BigInteger),
        required("own_evaluations", sa.BigInteger),
        required("iterations", sa.BigInteger),
        sa.Column("best_id", sa.BigInteger),
        sa.Column("best_value", EXACT),
        sa.Column("block_best", EXACT),
        required("last_point_id", sa.BigInteger),
        required("round_id", sa.BigInteger),
        required("round_size", sa.Integer),
        required("open_flags", sa.LargeBinary),
        required("has_leases", sa.Boolean),
        required("version", sa.BigInteger),
        required("state_token", sa.BigInteger),
        required("step_seconds", sa.Double),
        required("created_at", sa.Double),
        required("updated_at", sa.Double),
        sqlite_autoincrement=True,
    )
    op.create_index("sessions_by_id", "sessions", ["id"], unique=True)
    op.create_index("sessions_by_owner", "sessions", ["owner", "key"])
    op.create_index("sessions_by_idempotency_key", "sessions", ["owner", "idempotency_key"], unique=True)
    op.create_table(
        "specs",
        session_key(),
        required("fingerprint", sa.Text),
        required("parameters", sa.LargeBinary),
        required("warnings", sa.LargeBinary),
        required("body", sa.LargeBinary),
    )
    op.create_table(
        "state_arrays",
        session_key(),
        sa.Column("name", sa.Text, primary_key=True),
        required("dtype", sa.Text),
        required("shape", sa.Text),
        required("data", sa.LargeBinary),
    )
    op.create_table(
        "rounds",
        session_key(),
        sa.Column("id", sa.BigInteger, primary_key=True),
        required("base_id", sa.BigInteger),
        required("feasible", sa.LargeBinary),
        required("counts", sa.LargeBinary),
        required("indices", sa.LargeBinary),
        required("replacements", sa.LargeBinary),
        sa.Column("base", sa.LargeBinary),
    )
    op.create_table(
        "evaluations",
        session_key(),
        sa.Column("number", sa.BigInteger, primary_key=True),
        required("point_id", sa.BigInteger),
        required("round_id", sa.BigInteger),
        sa.Column("iteration", sa.BigInteger),
        sa.Column("value", EXACT),
        sa.Column("block_best", EXACT),
        required("time", sa.Double),
        required("feasible", sa.Boolean),
        required("withdrawn", sa.Boolean),
        required("given_up", sa.Boolean),
        sa.Column("worker", sa.Text),
        sa.Column("error", sa.Text),
        sa.Column("metadata", sa.Text),
        sqlite_with_rowid=False,
    )
    op.create_index("evaluations_by_point", "evaluations", ["session_key", "point_id"], unique=True)
    failed = sa.text("value IS NULL")
    op.create_index(
        "failed_evaluations", "evaluations", ["session_key", "number"], sqlite_where=failed, postgresql_where=failed
    )
    op.create_table(
        "iterations",
        session_key(),
        sa.Column("iteration", sa.BigInteger, primary_key=True),
        required("evaluations", sa.BigInteger),
        sa.Column("value", EXACT),
        sa.Column("radius", sa.Double),
        sa.Column("ratio", sa.Double),
        sa.Column("criticality", sa.Double),
        required("subspace_dimension", sa.Integer),
        required("outcome", sa.Text),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "leases",
        session_key(),
        sa.Column("point_id", sa.BigInteger, primary_key=True),
        sa.Column("worker", sa.Text),
        required("expires_at", sa.Double),
        required("expiries", sa.Integer),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "receipts",
        session_key(),
        sa.Column("idempotency_key", sa.Text, primary_key=True),
        required("fingerprint", sa.Text),
        required("tally", sa.LargeBinary),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, primary_key=True),
        required("digest", sa.Text),
        required("name", sa.Text),
        required("read_only", sa.Boolean),
        required("created_at", sa.Double),
        sa.Column("revoked_at", sa.Double),
    )
    op.create_index("api_keys_by_digest", "api_keys", ["digest"], unique=True)
    if op.get_bind().dialect.name == "postgresql":
        # Floats hardly compress, and trying takes longer than writing them.
        for table, column in (("state_arrays", "data"), ("rounds", "base"), ("rounds", "replacements")):
            op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} SET STORAGE EXTERNAL")
