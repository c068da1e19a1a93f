"""The keyword options. Each is declared once, in a TypedDict that type checkers can read."""
