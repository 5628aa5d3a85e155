"""Demand, booking curves, cancellations and price response, fitted to past requests."""
