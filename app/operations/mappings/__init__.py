"""Saved mappings, and the loading of files through them."""
