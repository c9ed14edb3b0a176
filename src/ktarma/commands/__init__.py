"""One module for each subcommand of `ktarma`. They load only when they are used."""
