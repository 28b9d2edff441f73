"""The routes. Each reads its input, calls one use case and renders the result."""
