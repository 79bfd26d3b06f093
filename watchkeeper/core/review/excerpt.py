"""The part of a journal that a review needs, whichever store it comes from."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from ingest.reading import Readings
from watchkeeper.core.control_records import ControlRecord

MARGIN_US = 120 * 10**6  # Stored history has a row only now and then, so a stretch can reach past its recorded span.
NOT_KEPT = (
    "the readings of that time are not kept (see `retention.readings_days`), or no checkpoint from before them is;"
    " a fleet has none from before its upgrade from 1.0"
)


class Start(NamedTuple):
    frozen_site: str
    checkpoint: bytes  # Of the whole site or partition.


class Edit(NamedTuple):
    """The site file changed."""

    frozen_site: str
    wall_us: int


class Stretch(NamedTuple):
    readings: Readings  # One installation's, in the order in which they were fed.
    records: list[tuple[int, ControlRecord]]  # Each after this many of the readings.
    is_lead_in: bool  # It ends before the time under review.


class Excerpt(Protocol):
    """It is pickled and read in another process, so making one must cost little."""

    def read(self) -> Iterator[Start | Edit | Stretch]:
        """In order, beginning with the one `Start`. Raises `InputError` if that time is not kept."""


def stretches_to_review(
    sealed_us: Sequence[tuple[int, int] | None], unsealed: Sequence[Stretch], span_us: tuple[int, int]
) -> range | None:
    """Which sealed stretches a review plays; the number after the last stands for the unsealed journal.

    `sealed_us` has the times that each holds of the installation, or None if it holds nothing of it. The result is
    None if all that is kept comes after the span.
    """
    since_us = span_us[0] - MARGIN_US
    until_us = span_us[1] + MARGIN_US
    held = {at: each for at, each in enumerate(sealed_us) if each}
    touching = [at for at, (first_us, last_us) in held.items() if last_us >= since_us and first_us <= until_us]
    later = [at for at, (first_us, _) in held.items() if first_us > until_us]
    present = len(sealed_us)
    times_us = [each.readings.time_us for each in unsealed]
    if any(((each >= since_us) & (each <= until_us)).any() for each in times_us):
        return range(min(touching, default=present), present + 1)
    if not touching:
        return None if later else range(present, present + 1)
    # Up to the next that is wholly later, since late readings are assessed a moment after they come.
    return range(touching[0], next((at for at in later if at > touching[-1]), present) + 1)
