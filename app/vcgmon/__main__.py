import sys

from vcgmon.cli import main

sys.exit(main())
