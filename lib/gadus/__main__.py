"""Run the commands as `python -m gadus`."""

from gadus.cli import main

raise SystemExit(main())
