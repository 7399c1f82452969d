"""The account of one plan, in words, as a table and as a picture."""
