"""What is measured and how: problems, timing, worker processes and the search for tolerances."""
