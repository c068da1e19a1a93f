"""Records to and from files, in the one format that docs/file-format.md specifies."""
