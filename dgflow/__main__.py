"""`python -m dgflow`."""

import sys

from dgflow.cli import main

sys.exit(main())
