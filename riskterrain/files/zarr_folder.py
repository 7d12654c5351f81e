"""A folder for Zarr to write to."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path

from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore


class ZarrFolder(LocalStore):
    """Writes one file at a time, and none after a failure.

    Zarr goes on with the other chunks after it has raised an error, which would bring back a folder that was removed.
    """

    def __init__(self, root: Path | str, *, read_only: bool = False) -> None:
        super().__init__(root, read_only=read_only)
        self._turn = asyncio.Lock()
        self._error: OSError | None = None

    async def _in_turn(self, write: Callable[[str, Buffer], Awaitable[None]], key: str, value: Buffer) -> None:
        async with self._turn:
            if self._error:
                raise self._error
            try:
                await write(key, value)
            except OSError as error:
                self._error = error
                raise

    async def set(self, key: str, value: Buffer) -> None:
        await self._in_turn(super().set, key, value)

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        await self._in_turn(super().set_if_not_exists, key, value)
