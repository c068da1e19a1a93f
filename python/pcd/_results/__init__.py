"""The public classes, which present records."""
