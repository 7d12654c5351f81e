"""Draw the figures again: `python -m manual.figures TERRAIN`."""

import argparse
from pathlib import Path

from manual.figures import draw

parser = argparse.ArgumentParser(prog="python -m manual.figures", description="Draw the figures into docs/pictures.")
parser.add_argument("terrain", type=Path, help="the output of: riskterrain generate --sample --hour 6")
draw(parser.parse_args().terrain, Path(__file__).parents[2] / "docs" / "pictures")
