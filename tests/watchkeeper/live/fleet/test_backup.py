import asyncio
import resource

import pytest

import watchkeeper
from alerting.event import MONITOR
from ingest.errors import InputError
from ingest.mqtt import BrokerSettings
from tests.servers.nats import Nats
from tests.servers.process import eventually
from tests.servers.webhook import WebhookReceiver
from tests.watchkeeper.live.fleet.incident import EDITED, make_past, seal, send_at, stored_events
from tests.watchkeeper.live.fleet.test_archive import of, rows
from tests.watchkeeper.live.fleet.test_worker import until_active
from tests.watchkeeper.live.fleet.workers import small_site, working
from watchkeeper.live.fleet import backup, restore
from watchkeeper.live.fleet.backup_file import FILE_NAME
from watchkeeper.live.fleet.jetstream import JetStream, connect
from watchkeeper.live.fleet.session import open_session
from watchkeeper.live.fleet.worker import probe_cluster


def back_up(nats, target):
    with open_session(BrokerSettings(url=nats.url), "test") as session:
        return backup.back_up(session, target)


async def restore_to(nats, folder, replaces=False):
    async with connect(BrokerSettings(url=nats.url), "test") as jetstream:
        await restore.restore(jetstream, nats.url, folder, replaces)


def replayed(nats):
    return [event.to_dict() for event in watchkeeper.replay(nats.url)]


async def test_a_restored_fleet_has_its_past_its_standing_alarms_and_what_an_output_had_not_taken(
    nats, tmp_path, monkeypatch, cli
):
    with WebhookReceiver() as webhook, Nats(tmp_path) as empty:
        webhook.answer = lambda _, body: (200 if b"alpha" in body else 503, "")
        outputs = {"hook": {"kind": "webhook", "url": webhook.url}}
        past = await make_past(nats, monkeypatch, outputs=outputs)
        await asyncio.to_thread(cli, "backup", nats.url, tmp_path / "copy")
        done = await asyncio.to_thread(cli, "restore", tmp_path / "copy", empty.url)
        assert "`partitions: 2`" in done.stdout
        webhook.answer = lambda *_: (200, "")

        async with working(small_site(empty, **EDITED, outputs=outputs)) as back_end:
            await until_active(back_end, {"echo", "Ægir.2", MONITOR})
            *earlier, lost = await stored_events(back_end)
            assert earlier == past.events
            assert (lost["alarm"], "restored from a backup" in lost["because"][0]) == ("readings-lost", True)
            more = await send_at(empty, back_end, "echo", 17, 0, 0, 0)
            await seal(back_end, monkeypatch)
            await until_active(back_end, {"Ægir.2", MONITOR})
            events = await stored_events(back_end)
            await eventually(lambda: {each["id"] for each in events} <= {each["id"] for each in webhook.events})

        assert [each["id"] for each in webhook.events].count(past.events[0]["id"]) == 1
        assert sorted(await asyncio.to_thread(rows, empty.url)) == sorted(past.readings + more)
        again = await asyncio.to_thread(replayed, empty)
        assert [of(name, again) for name in ("alpha", "echo")] == [of(name, events) for name in ("alpha", "echo")]


async def test_what_a_running_fleet_commits_and_seals_during_a_backup_is_left_out(nats, tmp_path, monkeypatch):
    site = small_site(nats, **EDITED)
    loop = asyncio.get_running_loop()
    messages = backup._messages
    async with working(site) as back_end:
        kept = await send_at(nats, back_end, "alpha", 0, 0, 1, 1, 1)

        async def go_on():
            for second in (4, 8):  # The second seal deletes the checkpoint that the backup began with.
                await send_at(nats, back_end, "alpha", second, 0, 0, 0, 0)
                await seal(back_end, monkeypatch)

        def after_going_on(*arguments):
            asyncio.run_coroutine_threadsafe(go_on(), loop).result()
            return messages(*arguments)

        monkeypatch.setattr(backup, "_messages", after_going_on)
        await asyncio.to_thread(back_up, nats, tmp_path / "copy")
        with pytest.raises(InputError, match="stop every worker first"):
            await restore_to(nats, tmp_path / "copy", replaces=True)

    with pytest.raises(InputError, match="add --replace"):
        await restore_to(nats, tmp_path / "copy")
    await restore_to(nats, tmp_path / "copy", replaces=True)
    async with working(site) as back_end:
        await until_active(back_end, {"alpha", MONITOR})
        assert [each["change"] for each in of("alpha", await stored_events(back_end))] == ["raised"]
        kept += await send_at(nats, back_end, "alpha", 4, 1)
        await seal(back_end, monkeypatch)
    assert await asyncio.to_thread(rows, nats.url) == kept


async def test_a_damaged_backup_changes_nothing_and_no_worker_starts_on_half_a_restore(
    nats, tmp_path, monkeypatch, cli
):
    async with working(small_site(nats, **EDITED)) as back_end:
        sent = await send_at(nats, back_end, "alpha", 0, 1, 1, 1)

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert "copy" in cli("backup", nats.url, tmp_path / "copy", code=2, preexec_fn=fill_disk).stderr
    await asyncio.to_thread(back_up, nats, tmp_path / "copy")
    with pytest.raises(InputError, match="already exists"):
        await asyncio.to_thread(back_up, nats, tmp_path / "copy")

    file = tmp_path / "copy" / FILE_NAME
    whole = file.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :] for at in range(20, len(whole), len(whole) // 20)]
    for damaged in (b"", b"time,A\n", whole[: len(whole) // 2], *flipped):
        file.write_bytes(damaged)
        with pytest.raises(InputError, match="this backup is damaged"):
            await restore_to(nats, file.parent, replaces=True)
    assert await asyncio.to_thread(rows, nats.url) == sent

    async def fail(*_, **__):
        raise OSError("cut off")

    file.write_bytes(whole)
    with monkeypatch.context() as patched, pytest.raises(OSError, match="cut off"):
        patched.setattr(JetStream, "append", fail)
        await restore_to(nats, file.parent, replaces=True)
    with pytest.raises(InputError, match="a restore has not finished"):
        await probe_cluster(small_site(nats))
    await restore_to(nats, file.parent)
    assert await asyncio.to_thread(rows, nats.url) == sent
