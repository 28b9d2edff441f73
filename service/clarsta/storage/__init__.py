"""Tables, queries and encodings: the only code that knows SQL. Plain records go in and come out."""
