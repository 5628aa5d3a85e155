"""What `leg` and `network` share: requests and cancellations, one at a time, on legs of fixed capacity."""
