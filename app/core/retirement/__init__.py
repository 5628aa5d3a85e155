"""Takes what has sailed out of the live ledger, and brings it back when a change reaches it."""
