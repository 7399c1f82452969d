"""Proofs of optimality as files. `checker` shares nothing with `draft`, which writes them, nor with the project."""

MOST_DUALS = 100
"""The sum of some duals, and the bound that they show, stay within this many times the first cost either way."""
