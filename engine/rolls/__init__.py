"""Whom to roll, and onto what."""
