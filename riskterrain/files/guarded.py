"""Files for libraries that hide a failed write, or crash on one."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

_SMALL = 1 << 15  # bytes. Longer writes are bulk data, which a library does not read again in order to close a file


class Guard:
    """Opens files whose writes never fail. The first error is kept, to be raised outside the library."""

    def __init__(self) -> None:
        self.error: OSError | None = None

    def open(self, path: str | Path, mode: str = "rb") -> "_GuardedFile":
        return _GuardedFile(path, mode.replace("b", "").replace("t", ""), self)

    def check(self) -> None:
        if self.error:
            raise self.error


class _GuardedFile(io.RawIOBase):
    """After an error, small writes are held in memory, so that the library finds its own structures as it left them."""

    def __init__(self, path: str | Path, mode: str, guard: Guard) -> None:
        self._guard, self._held, self._place = guard, list[tuple[int, bytes]](), 0
        try:
            self._file = io.FileIO(path, mode)
        except OSError as error:
            if "w" in mode:
                guard.error = guard.error or error
            super().close()
            raise
        self._size = os.fstat(self._file.fileno()).st_size

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place

    def readinto(self, buffer: Any) -> int:
        start = self._file.seek(self._place)
        view = memoryview(buffer).cast("B")[: max(0, self._size - start)]
        filled = 0
        while filled < len(view) and (count := self._file.readinto(view[filled:])):
            filled += count
        view[filled:] = bytes(len(view) - filled)
        for place, data in self._held:
            if (low := max(place, start)) < (high := min(place + len(data), start + len(view))):
                view[low - start : high - start] = data[low - place : high - place]
        self._place += len(view)
        return len(view)

    def write(self, buffer: Any) -> int:
        rest = view = memoryview(buffer).cast("B")
        with self._keeping_errors():
            self._file.seek(self._place)
            while rest and not self._guard.error:
                rest = rest[self._file.write(rest) :]
        if rest and len(view) < _SMALL:
            self._held.append((self._place, bytes(view)))
        self._place += len(view)
        self._size = max(self._size, self._place)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        self._size = self._place if size is None else size
        with self._keeping_errors():
            self._file.truncate(self._size)
        return self._size

    def close(self) -> None:
        if not self.closed:
            with self._keeping_errors():
                self._file.close()
        super().close()

    @contextmanager
    def _keeping_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._guard.error = self._guard.error or error


@contextmanager
def guarded() -> Iterator[Guard]:
    """A failed write is raised at the end, in place of whatever the library made of it."""
    guard = Guard()
    try:
        yield guard
    except Exception:
        guard.check()
        raise
    guard.check()
