"""Points on a map."""
