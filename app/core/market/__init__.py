"""Follows the market through the ledger's requests and the tables, between fits."""
