"""The closed loop that compares policies on the same requests."""
