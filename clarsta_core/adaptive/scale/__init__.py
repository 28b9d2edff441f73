"""How large a change in each variable matters: guessed from the problem, then checked against f."""
