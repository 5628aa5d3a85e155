"""The demo carrier's classes and weekly demand. All invented."""

from app.edge.demo.fleet import Row

CLASS_COLUMNS = (
    "class", "lead_days", "cancel_share", "order_size", "wait_days", "roll_cost", "cancel_fee", "elasticity",
)  # fmt: skip
CLASSES = (
    ("saver", 20, 0.20, 6, 14, 350, 0, 3.0),
    ("standard", 12, 0.12, 4, 14, 600, 50, 2.0),
    ("express", 5, 0.04, 2, 8, 1200, 150, 1.3),
)

# Each class's share of a lane's containers, and its rate as a multiple of the standard one.
DRY_MIX = {"saver": (0.35, 0.78), "standard": (0.50, 1.0), "express": (0.15, 1.35)}
REEFER_MIX = {"standard": (0.70, 1.0), "express": (0.30, 1.25)}  # perishables cannot wait

# Origin, destination, equipment, containers requested a week, standard rate, tonnes of cargo in each.
HEAD_HAUL = (
    ("CNSHA", "USLAX", "45G1", 260, 2450, 10),
    ("CNSHA", "USLAX", "42G1", 70, 2350, 12),
    ("CNSHA", "USLAX", "22G1", 110, 1900, 13),
    ("CNSHA", "USLAX", "45R1", 22, 4300, 20),
    ("CNSHA", "USOAK", "45G1", 80, 2500, 10),
    ("CNSHA", "USCHI", "45G1", 105, 3900, 11),
    ("CNSHA", "USCHI", "22G1", 34, 3150, 14),
    ("CNSHA", "USDAL", "45G1", 48, 3650, 10),
    ("CNSHA", "USMEM", "45G1", 14, 3850, 11),
    ("CNNGB", "USLAX", "45G1", 215, 2400, 9),
    ("CNNGB", "USLAX", "22G1", 60, 1850, 13),
    ("CNNGB", "USOAK", "45G1", 52, 2450, 9),
    ("CNNGB", "USCHI", "45G1", 62, 3850, 10),
    ("CNNGB", "USDAL", "45G1", 32, 3600, 10),
    ("KRPUS", "USLAX", "45G1", 105, 2350, 12),
    ("KRPUS", "USLAX", "22G1", 48, 1800, 16),
    ("KRPUS", "USOAK", "45R1", 12, 4100, 19),
    ("KRPUS", "USCHI", "45G1", 38, 3750, 12),
    ("KRPUS", "USOMA", "45G1", 8, 3700, 13),
    ("KRPUS", "USMEM", "45G1", 10, 3750, 13),
    ("TWKHH", "USLAX", "45G1", 75, 2400, 11),
    ("TWKHH", "USOAK", "22G1", 36, 1900, 15),
    ("CNTAO", "USLAX", "45G1", 85, 2600, 13),
    ("CNTAO", "USLAX", "45R1", 14, 4500, 23),
    ("CNDLC", "USLAX", "45G1", 36, 2650, 12),
    ("VNHPH", "USLAX", "45G1", 105, 2800, 9),
    ("VNHPH", "USLAX", "45R1", 14, 4700, 22),
    ("VNHPH", "USOAK", "45G1", 28, 2850, 9),
    ("PHMNL", "USLAX", "45G1", 34, 2750, 10),
    ("JPHKT", "USLAX", "45G1", 28, 2700, 13),
)
BACK_HAUL = (  # waste paper, hay, grain, cotton and meat: heavy and cheap
    ("USLAX", "CNSHA", "45G1", 120, 820, 23),
    ("USLAX", "CNSHA", "42G1", 45, 790, 23),
    ("USLAX", "CNSHA", "22G1", 62, 700, 21),
    ("USLAX", "CNNGB", "45G1", 95, 800, 24),
    ("USLAX", "KRPUS", "45G1", 80, 860, 23),
    ("USLAX", "KRPUS", "45R1", 24, 2900, 23),
    ("USLAX", "TWKHH", "45G1", 70, 780, 24),
    ("USLAX", "TWKHH", "22G1", 48, 680, 22),
    ("USLAX", "VNHPH", "45G1", 48, 980, 23),
    ("USLAX", "CNTAO", "45G1", 34, 940, 24),
    ("USOAK", "CNSHA", "45G1", 62, 850, 23),
    ("USOAK", "CNSHA", "45R1", 30, 3100, 24),
    ("USOAK", "KRPUS", "22G1", 34, 760, 21),
    ("USOAK", "JPHKT", "45G1", 26, 1150, 24),
    ("USOAK", "JPHKT", "45R1", 12, 3500, 22),
    ("USOAK", "PHMNL", "45G1", 20, 1080, 22),
    ("USCHI", "CNSHA", "45G1", 58, 1350, 24),
    ("USCHI", "TWKHH", "45G1", 40, 1300, 25),
    ("USCHI", "KRPUS", "22G1", 18, 1200, 20),
    ("USDAL", "CNNGB", "45G1", 30, 1250, 22),
    ("USMEM", "CNSHA", "45G1", 60, 1600, 20),
    ("USOMA", "KRPUS", "45G1", 30, 1650, 24),
    ("USOMA", "KRPUS", "45R1", 9, 4600, 23),
)
SHORT_SEA = (
    ("KRPUS", "JPHKT", "22G1", 70, 620, 14),
    ("KRPUS", "JPHKT", "45G1", 48, 880, 13),
    ("JPHKT", "KRPUS", "22G1", 44, 520, 15),
    ("JPHKT", "KRPUS", "45G1", 24, 740, 14),
    ("CNTAO", "KRPUS", "45G1", 52, 620, 14),
    ("CNDLC", "KRPUS", "22G1", 36, 450, 17),
    ("KRPUS", "CNTAO", "45G1", 44, 520, 16),
    ("KRPUS", "CNDLC", "22G1", 32, 420, 16),
    ("VNHPH", "TWKHH", "45G1", 40, 640, 13),
    ("TWKHH", "VNHPH", "45G1", 56, 680, 16),
    ("TWKHH", "PHMNL", "22G1", 40, 560, 17),
    ("PHMNL", "TWKHH", "22G1", 22, 440, 15),
    ("PHMNL", "CNSHA", "45R1", 12, 1900, 21),
    ("CNSHA", "KRPUS", "45G1", 46, 480, 12),
)
LANES = HEAD_HAUL + BACK_HAUL + SHORT_SEA


def classes() -> list[Row]:
    return [dict(zip(CLASS_COLUMNS, values, strict=True)) for values in CLASSES]


def demand() -> list[Row]:
    return [
        {
            "origin": origin,
            "destination": destination,
            "equipment": equipment,
            "class": name,
            "containers": round(containers * share, 1),
            "rate": round(rate * multiple / 5) * 5,
            "weight_t": weight_t,
            "min_rate": round(rate * 0.25),
            "max_rate": round(rate * multiple * 1.8),
        }
        for origin, destination, equipment, containers, rate, weight_t in LANES
        for name, (share, multiple) in (REEFER_MIX if equipment == "45R1" else DRY_MIX).items()
    ]
