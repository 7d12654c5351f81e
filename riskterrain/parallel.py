"""Threads for work that releases the GIL."""

import os
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Lock
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def each(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Map in order, on up to `threads` threads."""
    if threads == 1 or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, items))


def streamed(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """Like `each`, but only a few results wait to be taken."""
    if threads == 1:
        yield from map(function, items)
        return
    pool, waiting = ThreadPoolExecutor(threads), deque[Future[Result]]()
    try:
        for item in items:
            waiting.append(pool.submit(function, item))
            if len(waiting) > 3 * threads:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def in_background(work: Callable[[], Result]) -> Callable[[], Result]:
    """Begin some work on another thread. Calling what is returned waits for its result, or raises its error."""
    pool = ThreadPoolExecutor(1)
    result = pool.submit(work).result
    pool.shutdown(wait=False)
    return result


class Memo(Generic[Result]):
    """The latest `size` results. Threads that ask for one key at once share the work. An error is not kept."""

    def __init__(self, size: int) -> None:
        self._size, self._lock, self._results = size, Lock(), OrderedDict[Hashable, Future[Result]]()

    def get(self, key: Hashable, work: Callable[[], Result]) -> Result:
        with self._lock:
            found = self._results.setdefault(key, own := Future[Result]())
            self._results.move_to_end(key)
            if len(self._results) > self._size:
                self._results.popitem(last=False)
        if found is own:
            try:
                own.set_result(work())
            except BaseException as error:
                own.set_exception(error)
                with self._lock:
                    self._results.pop(key, None)
        return found.result()
