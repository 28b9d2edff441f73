"""The schema. Times are seconds since 1970 UTC. Any change here needs a migration in alembic/versions."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
    text,
)

from clarsta.storage.types import ExactDouble, Flags, Serial, Stragglers, Wants

metadata = MetaData()


def _session_key() -> Column[int]:
    return Column("session_key", BigInteger, ForeignKey("sessions.key", ondelete="CASCADE"), primary_key=True)


# Every request reads this row and most write it, so it holds nothing large. `records.Session` explains the columns.
sessions = Table(
    "sessions",
    metadata,
    Column("key", Serial, primary_key=True),
    Column("id", Text, nullable=False),
    Column("owner", Text, nullable=False),
    Column("idempotency_key", Text),
    Column("deleted", Boolean, nullable=False, default=False),
    Column("name", Text),
    Column("folded_name", Text),
    Column("dimension", Integer, nullable=False),
    Column("direction", Text, nullable=False),
    Column("method", Text, nullable=False),
    Column("target_value", ExactDouble),
    Column("max_evaluations", BigInteger, nullable=False),
    Column("status", Text, nullable=False),
    Column("stop_reason", Text),
    Column("hold", Text),
    Column("verdict", Text),
    Column("past_target", Boolean, nullable=False),
    Column("must_restart", Boolean, nullable=False),
    Column("must_offer_best", Boolean, nullable=False),
    Column("must_resume", Boolean, nullable=False),
    Column("evaluations", BigInteger, nullable=False),
    Column("failed_evaluations", BigInteger, nullable=False),
    Column("own_evaluations", BigInteger, nullable=False),
    Column("iterations", BigInteger, nullable=False),
    Column("best_id", BigInteger),
    Column("best_value", ExactDouble),
    Column("block_best", ExactDouble),
    Column("last_point_id", BigInteger, nullable=False),
    Column("round_id", BigInteger, nullable=False),
    Column("round_size", Integer, nullable=False),
    Column("open_flags", Flags, nullable=False),
    Column("has_leases", Boolean, nullable=False),
    Column("version", BigInteger, nullable=False),
    Column("state_token", BigInteger, nullable=False),
    Column("step_seconds", Double, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("updated_at", Double, nullable=False),
    Column("fit_size", Integer),
    Column("output_count", Integer),
    Column("closest_id", BigInteger),
    Column("has_steps", Boolean, nullable=False, server_default=false()),
    Column("first_unheard", BigInteger),
    Column("unseen", Boolean, nullable=False, server_default=false()),
    Column("is_global", Boolean, nullable=False, server_default=false()),
    Column("parallelism", BigInteger),
    Column("stragglers", Stragglers),
    Column("stalled", Boolean, nullable=False, server_default=false()),
    Column("queue", Wants),
    Column("claimed_at", Double),
    Index("sessions_by_id", "id", unique=True),
    Index("sessions_by_owner", "owner", "key"),
    Index("sessions_by_idempotency_key", "owner", "idempotency_key", unique=True),
    sqlite_autoincrement=True,
)

# The large `body` comes last, as SQLite walks through a row to reach a column.
specs = Table(
    "specs",
    metadata,
    _session_key(),
    Column("fingerprint", Text, nullable=False),
    Column("parameters", LargeBinary, nullable=False),
    Column("warnings", LargeBinary, nullable=False),
    Column("body", LargeBinary, nullable=False),
)

# `settings` is JSON, and holds the fields of the fit that are not lists.
fits = Table(
    "fits",
    metadata,
    _session_key(),
    Column("settings", LargeBinary, nullable=False),
    Column("observed", LargeBinary),
    Column("sigma", LargeBinary),
)

state_arrays = Table(
    "state_arrays",
    metadata,
    _session_key(),
    Column("name", Text, primary_key=True),
    Column("dtype", Text, nullable=False),
    Column("shape", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

# A round's id is that of its first point. `base_id` names the round that holds its base vector, which rounds share.
rounds = Table(
    "rounds",
    metadata,
    _session_key(),
    Column("id", BigInteger, primary_key=True),
    Column("base_id", BigInteger, nullable=False),
    Column("feasible", Flags, nullable=False),
    Column("counts", LargeBinary, nullable=False),
    Column("indices", LargeBinary, nullable=False),
    Column("replacements", LargeBinary, nullable=False),
    Column("base", LargeBinary),
)

# `number` counts arrivals. `block_best` spares scans of the history, as `sessions/progress.py` explains.
evaluations = Table(
    "evaluations",
    metadata,
    _session_key(),
    Column("number", BigInteger, primary_key=True),
    Column("point_id", BigInteger, nullable=False),
    Column("round_id", BigInteger, nullable=False),
    Column("iteration", BigInteger),
    Column("value", ExactDouble),
    Column("block_best", ExactDouble),
    Column("time", Double, nullable=False),
    Column("feasible", Boolean, nullable=False),
    Column("withdrawn", Boolean, nullable=False),
    Column("given_up", Boolean, nullable=False),
    Column("worker", Text),
    Column("error", Text),
    Column("metadata", Text),
    Index("evaluations_by_point", "session_key", "point_id", unique=True),
    Index(
        "failed_evaluations",
        "session_key",
        "number",
        sqlite_where=text("value IS NULL"),
        postgresql_where=text("value IS NULL"),
    ),
    Index(
        "own_evaluations",
        "session_key",
        "number",
        sqlite_where=text("iteration IS NULL"),
        postgresql_where=text("iteration IS NULL"),
    ),
    sqlite_with_rowid=False,
)

# `predictions.py` explains the pieces.
predictions = Table(
    "predictions",
    metadata,
    _session_key(),
    Column("piece", BigInteger, primary_key=True),
    Column("data", LargeBinary, nullable=False),
)

# Apart from `evaluations`, whose rows would else grow in every session. `records.Judged` explains the columns.
outputs = Table(
    "outputs",
    metadata,
    _session_key(),
    Column("point_id", BigInteger, primary_key=True),
    Column("violation", Double),
    Column("cost", Double),
    Column("data", LargeBinary, nullable=False),
    Index(
        "misses",
        "session_key",
        "violation",
        "cost",
        "point_id",
        sqlite_where=text("cost IS NOT NULL"),
        postgresql_where=text("cost IS NOT NULL"),
    ),
)

iterations = Table(
    "iterations",
    metadata,
    _session_key(),
    Column("iteration", BigInteger, primary_key=True),
    Column("evaluations", BigInteger, nullable=False),
    Column("value", ExactDouble),
    Column("radius", Double),
    Column("ratio", Double),
    Column("criticality", Double),
    Column("subspace_dimension", Integer, nullable=False),
    Column("outcome", Text, nullable=False),
    sqlite_with_rowid=False,
)

# Only open points have a row. One that was given back keeps it, with no worker, for its count of expiries.
leases = Table(
    "leases",
    metadata,
    _session_key(),
    Column("point_id", BigInteger, primary_key=True),
    Column("worker", Text),
    Column("expires_at", Double, nullable=False),
    Column("expiries", Integer, nullable=False),
    sqlite_with_rowid=False,
)

receipts = Table(
    "receipts",
    metadata,
    _session_key(),
    Column("idempotency_key", Text, primary_key=True),
    Column("fingerprint", Text, nullable=False),
    Column("tally", LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("id", Text, primary_key=True),
    Column("digest", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("read_only", Boolean, nullable=False),
    Column("created_at", Double, nullable=False),
    Column("revoked_at", Double),
    Index("api_keys_by_digest", "digest", unique=True),
)
