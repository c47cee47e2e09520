"""Turns what people write for a vertex, a region or a file of queries into statement parameters."""
