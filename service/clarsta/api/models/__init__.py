"""The shapes of bodies, queries and answers, from which the OpenAPI schema is made."""
