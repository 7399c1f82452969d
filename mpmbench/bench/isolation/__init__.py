"""Running one job in a process that can be killed.

`child` and `clock` run inside that process; `process`, `supervisor` and `judge` run outside and trust nothing it says.
"""
