from graphlode.cli import main

main()
