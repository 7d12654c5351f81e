"""Run the manual's examples. As a program, it writes what they print into the `output` blocks that follow them."""

import io
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from importlib.util import find_spec
from pathlib import Path

from manual.blocks import ROOT, Block, blocks, pages
from riskterrain.cli import main
from riskterrain.viewer.opengl import opengl_problem

# What `make demo` runs first. The README and the guides go on from its terrain.
DEMO = "riskterrain generate --sample --aircraft multirotor-1kg --measure collective --hour 12 -o demo"


def _can_run(line: str) -> bool:
    if "ompl" in line or "path.csv" in line:
        return find_spec("ompl") is not None
    return "--screenshot" not in line or not opengl_problem()


def run_command(line: str) -> str:
    """What a command prints. Progress and warnings are left out, unless it prints nothing else."""
    program, *arguments = shlex.split(line, comments=True)
    if program == "python":
        return subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            main(arguments)
            status = 0
        except SystemExit as stop:
            status = int(stop.code or 0)
    if (program, status) != ("riskterrain", int(line.endswith("exits with 1"))):
        raise RuntimeError(f"{line} exited with {status}:\n{out.getvalue()}{err.getvalue()}")
    return out.getvalue() or err.getvalue()


def _run(block: Block) -> str | None:
    """What a block prints, or None if it is not run here."""
    if block.file:
        Path(block.file).write_text(block.text, encoding="utf-8")
    elif block.kind == "python":
        with redirect_stdout(io.StringIO()) as out:
            exec(compile(block.text, block.page.name, "exec"), {})
        return out.getvalue()
    elif block.kind == "sh":
        lines = block.text.splitlines()
        printed = [run_command(line) for line in lines if _can_run(line)]
        return "".join(printed) if len(printed) == len(lines) else None
    return None


def outputs(folder: Path) -> Iterator[tuple[Block, str]]:
    """Run every example in an empty folder. Gives each `output` block, with the text that it should hold."""
    shutil.copytree(ROOT / "data", folder / "data")
    with chdir(folder):
        run_command(DEMO)
        printed = None
        for block in (block for page in pages() for block in blocks(page)):
            if block.kind == "output" and printed is not None:
                lines = printed.replace(f"{folder}/", "").splitlines()
                shown = lines[: block.lines]
                yield block, "".join(f"{line.rstrip()}\n" for line in shown) + "...\n" * (shown != lines)
            printed = _run(block)


def write_outputs() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        found = list(outputs(Path(scratch)))
    for block, text in reversed(found):
        page, (start, end) = block.page.read_text(encoding="utf-8"), block.span
        if page[start:end] != block.text:
            raise RuntimeError(f"{block.page} changed while the examples ran. Run them again.")
        block.page.write_text(page[:start] + text + page[end:], encoding="utf-8")


if __name__ == "__main__":
    write_outputs()
