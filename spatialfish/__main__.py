"""``python -m spatialfish``."""

from spatialfish.cli.app import main

main()
