"""From the user's data, whatever holds it, to what the core reads."""
