import math
import random

from app.kit.rounding import to_four


def test_it_is_pythons_round_to_the_bit():
    draw = random.Random(0)
    amounts = [draw.random() * 10.0 ** draw.randint(-7, 18) for _ in range(20_000)]
    ties = [(draw.randrange(10 ** draw.randint(1, 15)) + 0.5) / 1e4 for _ in range(20_000)]
    near = [math.nextafter(tie, side) for tie in ties[:5000] for side in (0, math.inf)]
    for amount in (*amounts, *ties, *near, 0.0, 1e-5, 1e308, math.inf, math.nan):
        assert (repr(to_four(amount)), repr(to_four(-amount))) == (
            repr(round(amount, 4)),
            repr(round(-amount, 4)),
        )
