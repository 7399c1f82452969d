"""Libraries of benchmark instances."""
