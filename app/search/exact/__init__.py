"""Finds the places of a query: `Search` and `search_many`."""
