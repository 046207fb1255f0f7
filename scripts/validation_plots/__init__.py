"""The pictures of the manual's validation pages. Each is a function that takes a `Store` and returns a figure."""
