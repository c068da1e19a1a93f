"""Tables and charts, made from what the harness has measured."""
