"""The API reference at /docs, which needs no outside network."""
