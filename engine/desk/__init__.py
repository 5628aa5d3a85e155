"""Answers from a plan, at the live position."""
