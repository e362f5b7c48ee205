"""`python -m irbasis_ext` is the command `irbasis-ext`."""

import sys

from ._cli import main

sys.exit(main())
