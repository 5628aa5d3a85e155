"""What every way of selling shares: requests, the deals that they cite, and answers."""
