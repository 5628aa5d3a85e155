"""Plumbing that the routes of every concept share."""
