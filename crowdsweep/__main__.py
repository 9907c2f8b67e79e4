"""`python -m crowdsweep` is the command `crowdsweep`."""

from crowdsweep.cli import main

main()
