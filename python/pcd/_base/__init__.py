"""What every layer uses: array types, warnings, wording, and the core's table of families."""
