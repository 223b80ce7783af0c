from modalspice.cli import main

main()
