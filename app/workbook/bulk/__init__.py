"""Long files of history, read a column at a time. The ordinary rules read each distinct cell once."""
