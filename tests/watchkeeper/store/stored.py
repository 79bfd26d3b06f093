"""What a state directory holds, for tests to compare with what they sent."""

from watchkeeper.store.archive import Archive


def stored_readings(folder):
    """In batches, in order of arrival."""
    with Archive(folder) as archive:
        yield from (entry.readings for _, entry in archive.entries() if len(entry.readings))
