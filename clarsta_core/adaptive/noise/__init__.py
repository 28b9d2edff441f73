"""How far the values of f can be trusted. Both engines ask."""
