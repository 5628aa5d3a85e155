"""Selling space: decisions, bookings, quotes and contracts."""
