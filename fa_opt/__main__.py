"""`python -m fa_opt` is the `fa-opt` command."""

from fa_opt.cli import main

main()
