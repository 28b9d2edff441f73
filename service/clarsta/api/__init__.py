"""The HTTP face: thin routes over the use cases, their models, and errors mapped in one place."""
