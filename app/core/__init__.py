"""What every feature stands on: the ledger, keys, jobs, and the snapshot of tables and forecast."""
