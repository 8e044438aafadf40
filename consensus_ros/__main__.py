import sys

from consensus_ros.cli.main import main

sys.exit(main())
