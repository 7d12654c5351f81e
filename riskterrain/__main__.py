"""`python -m riskterrain`."""

from riskterrain.cli import main

main()
