"""What a change to the carrier would gain, and what else it would move."""
