from netmgr.cli.main import main

main()
