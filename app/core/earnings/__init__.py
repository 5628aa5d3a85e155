"""The money of each booking: the costs of its day, and the row that results sum."""
