"""From a record and new rows to predictions."""
