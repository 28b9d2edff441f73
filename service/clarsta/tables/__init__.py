"""Tables as people save them: from the bytes of a file to rows of results, and from points to a file."""
