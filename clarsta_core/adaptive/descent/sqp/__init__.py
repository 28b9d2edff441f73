"""The main engine's steps where outputs have limits: sequential quadratic programming on differences."""
