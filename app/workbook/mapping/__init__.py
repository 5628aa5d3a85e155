"""Files in a carrier's own columns: what they mean, and their rows in ours."""
