"""How fast the service is, with the client's time included and each baseline measured in the same run."""
