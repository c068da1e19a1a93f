"""Records to and from files, in the one format that docs/saved-models.md specifies."""
