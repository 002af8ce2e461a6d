"""`python -m pepladder_cli`."""

from pepladder_cli.main import main

if __name__ == "__main__":
    main()
