"""A disk that fills, and a look at all that a folder holds."""

from contextlib import contextmanager

import pytest


@contextmanager
def room_for(size):
    """No file of this process can grow beyond `size` bytes. Native libraries meet that as they do a full disk."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    """The bytes of every file, hidden ones too, and None for every folder."""
    return {
        item.relative_to(folder).as_posix(): item.read_bytes() if item.is_file() else None for item in folder.rglob("*")
    }


def limits(folder):
    """Sizes at which writing these files again fails: at the start, within the largest, and near the end of each."""
    sizes = sorted(len(data) for data in contents(folder).values() if data)
    return sorted({0, sizes[0] // 2, sizes[-1] // 2, int(0.9 * sizes[-1]), sizes[-1] - 20})


def plant(folder, *names):
    """Put files of the user's own in a folder, and return them as `contents` does."""
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"my {name}")
    return {name: f"my {name}".encode() for name in names}
