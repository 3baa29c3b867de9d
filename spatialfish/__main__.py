from spatialfish.cli.app import main

main()
