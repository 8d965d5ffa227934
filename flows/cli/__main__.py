from ownfunds.flows.cli.app import main

main()
