from dissipfem.cli.commands import main

main()
