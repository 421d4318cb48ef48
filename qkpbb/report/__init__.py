"""Answers for people: tables, pictures, and HTML for notebooks. Names from users stay text in each."""
