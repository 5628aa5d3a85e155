"""Where the service meets its callers and operators."""
