"""`python -m qnnc` is the `qnnc` command."""

import sys

from qnnc.cli.main import main

sys.exit(main())
