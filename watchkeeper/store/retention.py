"""Forgetting what is old, by when it was stored. What an output has not yet delivered is never forgotten."""

import sqlite3

from ingest.times import US_PER_DAY
from watchkeeper.site.schema import Retention

_DELIVERED = "(SELECT coalesce(min(position), 1e18) FROM cursors WHERE stream = ?)"


def forget_old(db: sqlite3.Connection, retention: Retention, wall_us: int) -> None:
    """Call inside a transaction, just after adding an epoch."""
    # Besides the newest, one checkpoint a day is kept: history can only be cut where a replay could start.
    newest = db.execute("SELECT epoch, wall_us FROM checkpoints ORDER BY epoch DESC LIMIT 3").fetchall()
    if len(newest) == 3 and newest[1][1] - newest[2][1] < US_PER_DAY:
        db.execute("DELETE FROM checkpoints WHERE epoch = ?", (newest[1][0],))

    (start,) = db.execute(
        f"SELECT max(epoch) FROM checkpoints WHERE wall_us < ? AND epoch <= {_DELIVERED}",
        (wall_us - retention.readings_days * US_PER_DAY, "telemetry"),
    ).fetchone()
    if start is not None:
        db.execute("DELETE FROM series WHERE epoch <= ?", (start,))
        db.execute("DELETE FROM checkpoints WHERE epoch < ?", (start,))
        db.execute("DELETE FROM epochs WHERE position < ?", (start,))

    # Each alarm's newest event stays, since it may still stand.
    db.execute(
        f"""DELETE FROM events WHERE position <= {_DELIVERED}
        AND position < coalesce((SELECT position FROM events WHERE wall_us >= ? ORDER BY position LIMIT 1), 1e18)
        AND EXISTS (SELECT 1 FROM events AS later WHERE later.installation = events.installation
                    AND later.alarm = events.alarm AND later.position > events.position)""",
        ("events", wall_us - retention.alarms_days * US_PER_DAY),
    )
