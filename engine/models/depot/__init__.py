"""Which loads to accept at one depot of empties (Gao et al., sections 3.2, 5 and 6)."""
