"""The result store: its file, what it holds, and changes to it."""
