import sys

from constellation_opt.cli.main import console

sys.exit(console())
