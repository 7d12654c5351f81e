"""Files that come with a request, and files that are the answer."""

import json
import os
import tempfile
from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from pathlib import Path
from typing import Any

from fastapi import Request, Response

from riskterrain.app import limits
from riskterrain.app.asked import file_name
from riskterrain.errors import RiskTerrainError

_BYTES = {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
FILE = {"requestBody": {"description": "The file itself.", "content": _BYTES}}
_NOTES = {"description": "Warnings and assumptions, as a JSON list.", "schema": {"type": "string"}}
DOWNLOAD: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"description": "The file.", "content": _BYTES, "headers": {"Riskterrain-Notes": _NOTES}}},
}
_MOST_NOTES = 12_000  # bytes, which every client takes in a header


@contextmanager
def scratch() -> Iterator[Path]:
    """A folder that goes afterwards, and that no error names."""
    with tempfile.TemporaryDirectory(prefix="riskterrain-", ignore_cleanup_errors=True) as folder:
        try:
            yield Path(folder)
        except RiskTerrainError as error:
            raise RiskTerrainError(str(error).replace(f"{folder}{os.sep}", "")) from None


@asynccontextmanager
async def uploaded(request: Request, label: str, queue: limits.Queue) -> AsyncIterator[Path]:
    """The mission in a request, which has a place in the queue for as long."""
    with queue.place(), scratch() as folder:
        await limits.receive(request, path := folder / file_name(label), limits.MISSION_BYTES)
        yield path


def download(path: Path, notes: Sequence[str]) -> Response:
    shown = list(notes)
    while len(json.dumps(shown)) > _MOST_NOTES:
        shown[-2:] = ["There are more notes, which the command line lists."]
    headers = {"Content-Disposition": f'attachment; filename="{path.name}"', "Riskterrain-Notes": json.dumps(shown)}
    return Response(path.read_bytes(), media_type="application/octet-stream", headers=headers)
