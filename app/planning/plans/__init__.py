"""Making, storing and switching plans."""
