"""Generators of periodic cells, and the examples that are built on them."""
