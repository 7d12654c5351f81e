"""A large file on a server, of which only the parts that are read are downloaded."""

import hashlib
import io
import json
import re
from itertools import groupby
from typing import Any

from riskterrain.sources.remote.cache import Shelf
from riskterrain.sources.remote.network import AbsentError, Network, Reply, ServerError, Service, cut_short

BLOCK = 1 << 16  # bytes
_ABSENT = b"[null, null]"
_MOST_BLOCKS = 1024  # in one request


def _span(reply: Reply) -> tuple[int, int]:
    """Where a reply starts in the file, and the file's size. A server that knows no ranges sends it all."""
    if reply.status != 206:
        return 0, len(reply.content) * (reply.status == 200)  # or else the file ends before the range
    found = re.fullmatch(r"bytes (\d+)-(\d+)/(\d+)", reply.headers.get("Content-Range", ""))
    if not found or int(found[2]) + 1 - int(found[1]) != len(reply.content):
        raise cut_short()
    return int(found[1]), int(found[3])


def forget_absence(service: Service, url: str) -> None:
    """Forget that the server lacked a file that it should have had, so that the next run asks again."""
    if (entry := (shelf := Shelf(service.what, [url])).get("about")) and entry.content == _ABSENT:
        shelf.drop("about")


class RemoteFile(io.RawIOBase):
    """Raises `AbsentError` if the server has no such file. Blocks are cached under the file's version."""

    def __init__(self, network: Network, service: Service, url: str) -> None:
        self.network, self.service, self.url, self.position = network, service, url, 0
        self.shelf, self.blocks = Shelf(service.what, [url]), dict[int, bytes]()
        self.size, self.version = json.loads(network.cached(service, self.shelf, "about", self._about))
        if self.size is None:
            raise AbsentError(f"The {service.name} server has no {url.rpartition('/')[2]}.")

    def _ask(self, start: int, stop: int) -> tuple[Reply, int, str]:
        """The reply, and the size and the version of the file."""
        headers = {"Range": f"bytes={start}-{stop - 1}", "Accept-Encoding": "identity"}
        reply = self.network.ask(self.service, self.url, _span, headers=headers)
        size = _span(reply)[1]
        return reply, size, hashlib.sha256(f"{size} {reply.headers.get('ETag')}".encode()).hexdigest()[:12]

    def _about(self) -> bytes:
        try:
            reply, self.size, self.version = self._ask(0, BLOCK)
        except AbsentError:
            if (entry := self.shelf.get("about")) and entry.content != _ABSENT:
                raise  # what is cached of it stays
            return _ABSENT
        self._take(reply)
        return json.dumps([self.size, self.version]).encode()

    def _take(self, reply: Reply) -> None:
        start, content = _span(reply)[0], reply.content
        for at in range(-start % BLOCK, len(content), BLOCK):
            index, block = (start + at) // BLOCK, content[at : at + BLOCK]
            if len(block) == min(BLOCK, self.size - start - at):
                self.blocks[index] = self.network.keep(self.service, self.shelf, f"{self.version}-{index}", block)

    def _load(self, indices: range) -> None:
        for index in set(indices) - set(self.blocks):
            if (block := self.network.kept(self.service, self.shelf, f"{self.version}-{index}")) is not None:
                self.blocks[index] = block
        while missing := [index for index in indices if index not in self.blocks]:
            run = list(next(groupby(enumerate(missing[:_MOST_BLOCKS]), lambda pair: pair[1] - pair[0]))[1])
            reply, _, version = self._ask(missing[0] * BLOCK, min(self.size, (missing[0] + len(run)) * BLOCK))
            if version == self.version:
                self._take(reply)
            if missing[0] not in self.blocks:
                self.shelf.drop("about")
                raise ServerError(f"A file has changed on the {self.service.name} server. Run the command again.")

    def read(self, size: int | None = -1) -> bytes:
        start = self.position
        stop = self.size if size is None or size < 0 else min(self.size, start + size)
        if stop <= start:
            return b""
        self._load(indices := range(start // BLOCK, -(-stop // BLOCK)))
        self.position = stop
        return b"".join(self.blocks[index] for index in indices)[start % BLOCK :][: stop - start]

    def readinto(self, buffer: Any) -> int:
        found = self.read(len(buffer))
        buffer[: len(found)] = found
        return len(found)

    def seek(self, offset: int, whence: int = 0) -> int:
        self.position = offset + (0, self.position, self.size)[whence]
        return self.position

    def tell(self) -> int:
        return self.position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def forget(self) -> None:
        """Take what was read of it out of the cache, since it made no sense."""
        for label in ("about", *(f"{self.version}-{index}" for index in self.blocks)):
            self.shelf.drop(label)
