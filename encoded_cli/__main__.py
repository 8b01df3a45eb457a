from encoded_cli.main import main

main()
