from mpmbench.cli import main

main()
