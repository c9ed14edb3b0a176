import sys

from ktarma.cli import main

sys.exit(main())
