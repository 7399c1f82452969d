"""The initial positions in a simulator's scenario."""
