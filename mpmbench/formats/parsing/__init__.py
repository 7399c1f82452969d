"""What the formats share on the way from bytes to rows."""
