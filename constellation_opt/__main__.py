import sys

from constellation_opt.cli.main import main

sys.exit(main())
