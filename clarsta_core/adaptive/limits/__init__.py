"""What both engines need where outputs have limits, and the order in which they then run."""
