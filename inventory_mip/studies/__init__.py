"""What users call: solve, evaluate, simulate, compare, frontier, verify and bench."""
