"""One thin module a command. Each imports its machinery late, to keep --help quick."""
