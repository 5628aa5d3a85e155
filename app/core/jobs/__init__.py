"""Durable jobs: the queue, its routes and the worker."""
