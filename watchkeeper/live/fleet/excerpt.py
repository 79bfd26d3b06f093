"""One installation's share of a period, from the last checkpoint before it, for an incident review."""

from typing import NamedTuple

import zstandard

from ingest.errors import InputError
from ingest.times import US_PER_DAY
from watchkeeper.core.review.excerpt import NOT_KEPT, Edit, Start, Stretch, stretches_to_review
from watchkeeper.live.fleet.history import stored_series
from watchkeeper.live.fleet.jetstream import JetStream
from watchkeeper.live.fleet.layout import HISTORY
from watchkeeper.live.fleet.seals import seal_chain, unpack_checkpoint
from watchkeeper.store.excerpt import PackedExcerpt, SealedStretch


class Unsealed(NamedTuple):
    sealed_to: int
    stretch: Stretch


async def gather_excerpt(
    jetstream: JetStream, partition: int, name: str, span_us: tuple[int, int], stored_from_us: int, unsealed: Unsealed
) -> PackedExcerpt:
    """`stored_from_us` is a time by the wall clock before which nothing of the span was stored."""
    for from_us in dict.fromkeys([max(0, stored_from_us - 2 * US_PER_DAY), 0]):
        start = await jetstream.seq_before(HISTORY.name, from_us)
        chain = await seal_chain(jetstream, partition, start, unsealed.sealed_to)
        spans = {each.to: each.span_us async for each in stored_series(jetstream, "assessments", name, start)}
        series = [each async for each in stored_series(jetstream, "readings", name, start)]
        spans |= {each.to: each.span_us for each in series}
        wanted = stretches_to_review([spans.get(seal.to) for seal in chain], [unsealed.stretch], span_us)
        if wanted and (starts := [at for at, seal in enumerate(chain[: wanted.start]) if seal.checkpoint]):
            break
    else:
        raise InputError(NOT_KEPT)

    played = chain[starts[-1] + 1 : wanted.stop]
    readings = {each.to: each.data for each in series}
    checkpoint = await jetstream.at(HISTORY.name, chain[starts[-1]].checkpoint)
    parts: list[Start | Edit | Stretch | SealedStretch] = [Start(*unpack_checkpoint(checkpoint.data))]
    for at, seal in enumerate(played, starts[-1] + 1):
        parts.append(SealedStretch(readings.get(seal.to), seal.records, is_lead_in=at < wanted.start))
        if seal.edit:
            parts.append(Edit(zstandard.decompress(seal.edit[0]).decode(), seal.edit[1]))
    if len(chain) in wanted:
        parts.append(unsealed.stretch)
    return PackedExcerpt(name, parts)
