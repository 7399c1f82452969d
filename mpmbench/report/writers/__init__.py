"""Each writer turns blocks into one format."""
