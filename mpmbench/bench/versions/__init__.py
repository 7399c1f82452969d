"""What an algorithm's results depend on: its code, its files and its libraries."""
