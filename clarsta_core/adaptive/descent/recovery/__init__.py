"""What is tried when steps fail."""
