"""Prices that span many sailings: contracts and tariffs."""
