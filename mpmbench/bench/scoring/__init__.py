"""The rules of comparison, as functions of records."""
