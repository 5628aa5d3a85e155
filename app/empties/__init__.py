"""Empty boxes: stock, moves and supply orders."""
