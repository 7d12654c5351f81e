"""How much a visitor may send, and how much work may wait. docs/app.md states each."""

import os
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import anyio
from fastapi import HTTPException, Request

Result = TypeVar("Result")

MISSION_BYTES = 50_000_000
MAP_BYTES = 300_000_000
EXPORT_KM2 = 10.0
REACH_M = 5000.0
TERRAINS = 8
_SILENCE = 30.0  # s that an upload may pause


class Queue:
    """`workers` jobs run at once, each on a thread, and `room` more may wait. One whose visitor has left is dropped."""

    def __init__(self, workers: int, room: int) -> None:
        self._turns, self._free = anyio.Semaphore(workers), workers + room

    @contextmanager
    def place(self) -> Iterator[None]:
        if not self._free:
            raise HTTPException(429, "Too much work is waiting. Try again in a moment.", {"Retry-After": "2"})
        self._free -= 1
        try:
            yield
        finally:
            self._free += 1

    async def turn(self, request: Request, work: Callable[[], Result]) -> Result:
        """For one who has a `place`."""
        async with self._turns:
            if await request.is_disconnected():
                raise HTTPException(408, "The visitor has left.")
            return await anyio.to_thread.run_sync(work, abandon_on_cancel=True)

    async def run(self, request: Request, work: Callable[[], Result]) -> Result:
        with self.place():
            return await self.turn(request, work)

    async def in_steps(self, request: Request, steps: Iterator[Result | None]) -> Result:
        """The first that is not None. Others get their turn between the steps."""
        with self.place():
            while (found := await self.turn(request, lambda: next(steps))) is None:
                pass
            return found


class Queues:
    """Each kind of work has its own, so that a dossier never holds up the map."""

    def __init__(self) -> None:
        self.tiles, self.features = Queue(min(8, os.cpu_count() or 1), 256), Queue(1, 256)
        self.facts = Queue(2, 64)
        self.questions, self.flights, self.files = Queue(2, 64), Queue(2, 32), Queue(1, 4)


async def _chunks(request: Request) -> AsyncIterator[bytes]:
    stream = request.stream()
    while True:
        with anyio.move_on_after(_SILENCE) as waiting:
            chunk = await anext(stream, None)
        if waiting.cancelled_caught:
            raise HTTPException(408, "The file stopped arriving. Send it again.")
        if chunk is None:
            return
        yield chunk


async def receive(request: Request, path: Path, most: int) -> None:
    """Write the body of a request to a file."""
    too_large = HTTPException(413, f"The file is over {most / 1e6:g} MB. The command line takes larger ones.")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    with path.open("wb") as file:
        async for chunk in _chunks(request):
            if file.tell() + len(chunk) > most:
                raise too_large
            file.write(chunk)
