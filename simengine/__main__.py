from simengine.cli.main import main

main()
