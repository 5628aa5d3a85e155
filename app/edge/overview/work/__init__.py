"""The work list: what waits for a decision, with one module for each team."""
