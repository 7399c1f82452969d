"""Carrying out jobs, here or on a cluster, and reusing those that are done."""
