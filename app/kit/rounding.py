"""Amounts to four decimals, as they are stored and shown."""

_WHOLE = 1.5 * 2.0**52  # adding it to a smaller float leaves no room for a fraction


def to_four(amount: float) -> float:
    """`round(amount, 4)` of a float, which goes through decimal text and takes four times as long."""
    scaled = amount * 1e4
    whole = scaled + _WHOLE - _WHOLE
    # Near a tie the product's own error would decide, and a zero has a sign.
    if -0.49 < scaled - whole < 0.49 and 0.0 < whole * whole < 1e26:
        return whole / 1e4
    return round(amount, 4) if amount else amount
