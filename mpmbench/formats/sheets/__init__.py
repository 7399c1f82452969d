"""Tables as text and as workbooks. What their rows mean is decided in `tables`."""
