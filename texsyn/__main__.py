from texsyn.cli.process import main

main()
