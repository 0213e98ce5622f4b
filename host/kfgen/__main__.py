"""Run the command line as ``python -m kfgen``."""

import sys

from kfgen.cli import main

sys.exit(main())
