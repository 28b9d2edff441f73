"""What can go wrong with a database."""


class Unavailable(Exception):
    """The database is lost, busy or full. Trying again later may work."""


class UnusableDatabase(Exception):
    """The database cannot be used until somebody acts. The message says how."""
