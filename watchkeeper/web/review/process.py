"""The monitor's end of the review process: starting it when needed, asking one question at a time, and ending it."""

import asyncio
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import Any

from fastapi import HTTPException

from watchkeeper.web.review.pipe import packed, receive_from

LIMIT_S = 180
IDLE_S = 600
MAX_WAITING = 20


class ReviewProcess:
    def __init__(self) -> None:
        self._process: Process | None = None
        self._lock = asyncio.Lock()
        self._waiting = 0
        self._asked = asyncio.Event()

    async def run(self) -> None:
        """Until cancelled. An idle process is ended, which gives its memory back."""
        try:
            while True:
                self._asked.clear()
                try:
                    await asyncio.wait_for(self._asked.wait(), IDLE_S)
                except TimeoutError:
                    async with self._lock:
                        await self._end()
        finally:
            await self._end()

    async def ask(self, method: str, *arguments: object) -> Any:
        """Calls a method of its `Reviewer`, and raises what that did."""
        if self._waiting >= MAX_WAITING:
            raise HTTPException(429, "too many reviews are waiting; try again", {"Retry-After": "5"})
        self._waiting += 1
        try:
            async with self._lock:
                self._asked.set()
                answer = await self._exchange((method, *arguments))
        finally:
            self._waiting -= 1
        if isinstance(answer, Exception):
            raise answer
        return answer

    async def _exchange(self, question: object) -> Any:
        if self._process is None or self._process.returncode is not None:
            # -P keeps the working directory off its path. A session of its own keeps Ctrl-C from it.
            command = (sys.executable, "-P", "-m", "watchkeeper.web.review")
            self._process = await asyncio.create_subprocess_exec(
                *command, stdin=PIPE, stdout=PIPE, start_new_session=True
            )
        process = self._process
        assert process.stdin and process.stdout
        try:
            async with asyncio.timeout(LIMIT_S):
                process.stdin.write(await asyncio.to_thread(packed, question))
                await process.stdin.drain()
                return await receive_from(process.stdout)
        except BaseException as error:
            await self._end()  # Its answer may still come, and would be taken for the next one's.
            if isinstance(error, TimeoutError):
                raise OSError(f"the review took more than {LIMIT_S} s; try a shorter time") from None
            if isinstance(error, EOFError | ConnectionError):
                raise OSError("the review's process ended; the monitor's log may say why") from None
            raise

    async def _end(self) -> None:
        if process := self._process:
            self._process = None
            with suppress(ProcessLookupError):
                process.kill()
            await process.communicate()
