"""Nested data and arrays: JSON, numpy and MATLAB."""
