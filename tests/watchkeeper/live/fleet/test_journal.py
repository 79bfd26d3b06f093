"""Two owners of one partition, on a real server, with no pin to keep them apart."""

import asyncio
import random

import pytest

from ingest.errors import InputError
from ingest.reading import Reading, Readings, Reject
from ingest.times import US_PER_S
from tests.watchkeeper.live.fleet.workers import SMALL, small_site
from watchkeeper.live.fleet import history, jetstream
from watchkeeper.live.fleet.event_log import EventLog, newest_first, subjects_of
from watchkeeper.live.fleet.feed import Feed
from watchkeeper.live.fleet.jetstream import SupersededError, connect
from watchkeeper.live.fleet.journal import Cursor
from watchkeeper.live.fleet.layout import CHECKPOINTS, EVENTS, HISTORY, JOURNAL, READINGS, REJECTS, set_up
from watchkeeper.live.fleet.rejects import store_rejects
from watchkeeper.live.fleet.shard import Cluster, Shard
from watchkeeper.live.serving import beside
from watchkeeper.site.schema import freeze_site


@pytest.fixture
async def fleet(nats):
    site = small_site(nats, partitions=1)
    async with connect(site.broker, "test") as jetstream:
        yield Cluster(jetstream, site, freeze_site(site), await set_up(jetstream, site))


async def feed(shard, second, *values):
    rows = [Reading("alpha", "GD-01", (second + at) * US_PER_S, value) for at, value in enumerate(values)]
    readings = shard.unseen(shard.monitor.admit(Readings.from_rows(rows))[0])
    await shard.commit(readings, [], shard.monitor.feed(readings), read_to=second)


async def changes(fleet):
    found = await newest_first(fleet.jetstream, subjects_of("event"), 100)
    return [event["change"] for _, event in reversed(found)]


async def count(fleet, stream):
    return (await fleet.jetstream.api(f"STREAM.INFO.{stream.name}"))["state"]["messages"]


async def test_a_replaced_owner_can_store_no_reading_event_cursor_or_checkpoint(fleet):
    old = await Shard.load(fleet, 0)
    await feed(old, 1, 1, 1, 1)
    new = await Shard.load(fleet, 0)
    await new.seal()
    for write in (lambda: feed(old, 4, 0, 0, 0), lambda: old.journal.advance("events/x", Cursor(9)), old.seal):
        with pytest.raises(SupersededError):
            await write()
    await feed(new, 4, 1)
    third = await Shard.load(fleet, 0)
    assert await changes(fleet) == ["raised"]
    assert [event.active for event in third.latest_events()] == [True]
    assert third.journal.head.cursors == {}


async def test_an_event_that_was_committed_but_not_yet_copied_out_is_copied_once_by_the_successor(fleet, monkeypatch):
    async def die(*_):
        raise OSError("killed")

    old = await Shard.load(fleet, 0)
    await feed(old, 1, 1, 1, 1)
    with monkeypatch.context() as patched, pytest.raises(OSError, match="killed"):
        patched.setattr(EventLog, "copy", die)
        await feed(old, 4, 0, 0, 0)
    assert await changes(fleet) == ["raised"]
    await Shard.load(fleet, 0)
    await Shard.load(fleet, 0)
    assert await changes(fleet) == ["raised", "cleared"]


async def test_a_seal_that_was_cut_short_leaves_no_reading_in_the_history_twice(fleet):
    old = await Shard.load(fleet, 0)
    await feed(old, 1, 0, 0)
    new = await Shard.load(fleet, 0)
    with pytest.raises(SupersededError):
        await old.seal()
    await feed(new, 2, 0, 0)  # The first of these is a duplicate.
    await new.seal()
    [entry] = await history.read_series(fleet.jetstream, "readings", "alpha", (0, 2**60), 0, new.sealed_to)
    assert (entry.readings.time_us // US_PER_S).tolist() == [1, 2, 3]


async def test_sealing_deletes_the_journal_and_the_checkpoints_that_it_replaces(fleet):
    shard = await Shard.load(fleet, 0)
    for second in range(1, 21):
        await feed(shard, second, 0)
        if second % 10 == 0:
            await shard.seal()
    assert (await count(fleet, JOURNAL), await count(fleet, CHECKPOINTS)) == (2, 1)


async def test_under_a_changed_site_an_alarm_that_stays_stands_and_one_that_goes_is_retired(fleet, nats):
    rule = SMALL["alarms"]["gas-release"]

    async def load(*alarms):
        site = small_site(nats, partitions=1, alarms=dict.fromkeys(alarms, rule))
        return await Shard.load(fleet._replace(site=site, frozen_site=freeze_site(site)), 0)

    await feed(await load("stays", "goes"), 1, 1, 1, 1)
    await feed(await load("stays"), 4, 1, 1)
    assert [(event.alarm, event.active) for event in (await load("stays")).latest_events()] == [("stays", True)]
    assert await changes(fleet) == ["raised", "raised", "retired"]


async def test_what_a_newer_release_stored_is_refused_and_not_misread(fleet, monkeypatch):
    with monkeypatch.context() as patched:
        patched.setattr(jetstream, "VERSION", 3)
        patched.setattr(jetstream, "FIRST_VERSION", 3)
        await store_rejects(fleet.jetstream, [Reject("bad-payload", "a topic", "not JSON")])
        await feed(shard := await Shard.load(fleet, 0), 1, 1, 1, 1)
        await shard.seal()
    for stream in (JOURNAL, CHECKPOINTS, HISTORY, EVENTS, REJECTS):
        with pytest.raises(InputError, match=f"{stream.name} has format 3.*upgrade"):
            await anext(fleet.jetstream.scan(stream.name, stream.subject(">")))
    with pytest.raises(InputError, match="has format 3"):
        await Shard.load(fleet, 0)


async def test_what_is_larger_than_the_servers_limit_is_stored_whole(fleet):
    data = random.Random(0).randbytes(3 * fleet.jetstream.client.max_payload)
    seq = await fleet.jetstream.append(CHECKPOINTS.subject(9), data)
    assert (await fleet.jetstream.at(CHECKPOINTS.name, seq)).data == data


async def test_what_was_delivered_to_a_predecessor_comes_first_and_in_order(fleet):
    async def send(*numbers):
        for number in numbers:
            await fleet.jetstream.append(READINGS.subject(0, "acked", "a"), b"%d" % number)

    async def take(feed, wanted):
        found = []
        async with beside(feed.run()), asyncio.timeout(60):
            while len(found) < wanted:
                found += [int(message.payload) for message in (await feed.take()).messages]
        return found

    await send(0, 1, 2)
    await take(old := Feed(fleet.jetstream, 0), 3)
    await old.unpin()
    await send(3, 4)
    assert await take(Feed(fleet.jetstream, 0), 5) == [0, 1, 2, 3, 4]
