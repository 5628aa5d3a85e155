"""The other types of box that rolled cargo could take."""

from engine.carrier.holds import Hold
from engine.carrier.network import Network
from engine.carrier.substitutes import Swap


def other_boxes(network: Network, origin: str, destination: str, hold: Hold) -> list[tuple[Hold, float]]:
    """The hold in each type that can carry its cargo, from stock, and what that adds in `cost`."""
    types, asked = network.equipment, hold.asked
    if not (hold.boxes or hold.leased) or asked not in types:  # a shipper's own box is never replaced
        return []
    cargo_kg = hold.gross_kg - network.terms.gross_kg(hold.equipment, hold.containers, 0.0)
    paid = network.substitutes.cost(origin, destination, asked, hold.equipment)
    dry, found = hold.unplugged or not types[asked].reefer, []
    for code, cost in (Swap(asked, 0.0), *network.substitutes.of(origin, destination, asked)):
        payload_t = types[code].payload_t
        if code != hold.equipment and (
            payload_t is None or cargo_kg <= round(1000 * payload_t) * hold.containers
        ):
            other = hold._replace(
                equipment=code,
                gross_kg=cargo_kg + network.terms.gross_kg(code, hold.containers, 0.0),
                boxes=hold.containers,
                leased=0,
                unplugged=dry and types[code].reefer,
                in_place_of="" if code == asked else asked,
            )
            found.append((other, (cost - paid) * hold.containers))
    return found
