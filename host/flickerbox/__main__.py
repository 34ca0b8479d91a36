"""`python -m flickerbox`."""

from flickerbox.cli._app import main

main()
