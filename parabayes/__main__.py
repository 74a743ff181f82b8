from parabayes.cli.main import main

main()
