"""The market: each product's rate and the response to price, followed from request to request."""
