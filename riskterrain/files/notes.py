"""What the readers have to say of their input, so that nothing is dropped in silence."""

from collections import Counter
from collections.abc import Callable, Iterable

Progress = Callable[[str, int, int], None]  # is told a stage, how much of it is done, and its total
_SHOWN = 5


class Notes(Counter[str]):
    """It counts what was guessed, repaired or dropped. `unused` counts by tag what was seen and not used.

    `cautions` are the warnings that every later answer and output must repeat.
    """

    def __init__(self) -> None:
        super().__init__()
        self.unused: Counter[str] = Counter()
        self.warnings: list[str] = []
        self.cautions: list[str] = []

    def warn(self, *texts: str) -> None:
        self.warnings += [text for text in texts if text not in self.warnings]


def listed(names: Iterable[object]) -> str:
    """The first few, and how many more there are."""
    words = list(dict.fromkeys(" ".join(str(name).split())[:60] for name in names))
    return ", ".join(words[:_SHOWN]) + f" and {len(words) - _SHOWN:,} more" * (len(words) > _SHOWN)


def quiet(stage: str, done: int, total: int) -> None:
    """The progress report that shows nothing."""
