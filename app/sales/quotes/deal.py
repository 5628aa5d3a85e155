"""Booking on a quote: its price on one of its sailings, with no floor test."""

from app.kit.problems import Problem
from app.sales.orders.deals import Deal, on_agreed_lane, require_agreed
from app.sales.orders.pricing import order_at_home
from db.pricing import Pricing
from db.quotes import Quote
from engine.base.clock import DAY
from engine.base.words import counted
from engine.carrier.network import Network
from engine.carrier.orders import Decision, Order, OrderError
from engine.carrier.tables import CargoClass
from engine.carrier.terms import delay_cost
from engine.desk.desk import Desk


class Quoted(Deal):
    divisible = False
    has_own_rates = True

    def __init__(self, quote: Quote, ready_given: bool) -> None:
        self.quote, self.ready_given = quote, ready_given
        self.account, self.customer = quote.account, quote.customer

    def priced(
        self, network: Network, home: str, order: Order, currency: str | None
    ) -> tuple[Pricing | None, Order]:
        """The quote holds its charges and its exchange rate as it holds its price."""
        quote = self.quote
        if currency not in (None, quote.currency):
            raise Problem(
                422, "quote_mismatch", f"The quote is in {quote.currency}.", "currency", "Leave it out."
            )
        offers = [offer for offer in quote.offers if order.itinerary in (None, offer.itinerary["id"])]

        def quoted(line: int) -> list[float]:
            if line >= len(quote.cargo):
                return []
            return [*(offer.rates[line] for offer in offers), quote.cargo[line].rate or 0.0]

        return order_at_home(quote.pricing, order, quoted)

    def complete(self, order: Order, now: int) -> Order:
        quote = self.quote
        order = on_agreed_lane("quote", order, quote)
        if len(order.lines) != len(quote.cargo):
            detail = f"The quote has {counted(len(quote.cargo), 'cargo line')}, not {len(order.lines)}."
            raise _mismatch("cargo", detail, "Book the quote's lines, in its order, or get a new quote.")
        lines = []
        for number, (line, quoted) in enumerate(zip(order.lines, quote.cargo, strict=True)):
            for name in ("equipment", "containers", "shipper_owned"):
                require_agreed("quote", f"cargo.{number}.{name}", getattr(line, name), getattr(quoted, name))
            weight_t = quoted.weight_t if line.weight_t is None else line.weight_t
            if weight_t > quoted.weight_t:
                detail = f"The quote is for at most {quoted.weight_t:g} t a container."
                raise _mismatch(f"cargo.{number}.weight_t", detail, "Get a quote for this weight.")
            if quoted.non_operating:  # its price pays for no plug
                require_agreed("quote", f"cargo.{number}.non_operating", line.non_operating, True)
            allowed = line.allow_substitutes and quoted.allow_substitutes is not False
            lines.append(line._replace(weight_t=weight_t, allow_substitutes=allowed))
        return order._replace(
            lines=lines,
            ready=order.ready if self.ready_given else max(quote.ready, now),
            arrive_by=quote.arrive_by if order.arrive_by is None else order.arrive_by,
        )

    def decide(self, desk: Desk, order: Order, now: int) -> Decision:
        refusals = []
        for choice in self._choices(desk, order):
            decision = desk.decide(choice, now)
            if decision.accepted:
                return decision
            refusals.append(decision)
        return next((refusal for refusal in refusals if refusal.reason != "no_route"), refusals[0])

    def sailings(self, desk: Desk, order: Order, now: int) -> list[str]:
        return [choice.itinerary for choice in self._choices(desk, order) if choice.itinerary]

    def force(self, desk: Desk, order: Order, now: int) -> Decision:
        decision = self.decide(desk, order, now)
        return decision if decision.accepted else desk.force(self._choices(desk, order)[0], now)

    def _choices(self, desk: Desk, order: Order) -> list[Order]:
        """The order on each sailing that it may mean, at that sailing's price, by that price and delay."""
        offers = [offer for offer in self.quote.offers if order.itinerary in (None, offer.itinerary["id"])]
        if not offers:
            raise _mismatch("itinerary", "The quote has no such sailing.", "Choose one of its offers.")
        for number, (line, quoted) in enumerate(zip(order.lines, self.quote.cargo, strict=True)):
            if not line.allow_substitutes:
                offers = [o for o in offers if all(box["line"] != number for box in o.substitutes or ())]
                if not offers:
                    field, mend = (
                        f"cargo.{number}.allow_substitutes",
                        "Allow it, or get a quote that does not.",
                    )
                    raise _mismatch(field, "The quoted price is for a substitute.", mend)
            # The request that was quoted may be sent again as it was, its own rate included.
            if line.rate not in (None, quoted.rate):
                offers = [offer for offer in offers if offer.rates[number] == line.rate]
                if not offers:
                    raise _mismatch(
                        f"cargo.{number}.rate",
                        "That is not the quoted price.",
                        "Leave it out.",
                    )
        cargo_class = desk.network.classes.get(self.quote.cargo_class) or CargoClass("", wait_days=0)
        closes = order.ready + cargo_class.wait_days * DAY
        containers = sum(line.containers for line in order.lines)
        ranked = []
        for offer in offers:
            if sailing := desk.network.itinerary(offer.itinerary["id"]):
                lines = [
                    line._replace(rate=rate) for line, rate in zip(order.lines, offer.rates, strict=True)
                ]
                freight = sum(rate * line.containers for line, rate in zip(lines, offer.rates, strict=True))
                choice = order._replace(lines=lines, itinerary=sailing.id, waive_floor=True)
                delay = delay_cost(cargo_class, containers, sailing.arrival - order.ready)
                ranked.append((freight + delay, sailing.departure, choice))
        if not ranked:
            raise _mismatch("quote", "The quoted sailings have left the schedule.", "Get a new quote.")
        # A sailing past the class's wait is taken only if it is named, or if the quote has no other.
        timely = sorted(
            (entry for entry in ranked if order.ready <= entry[1] < closes), key=lambda entry: entry[:2]
        )
        return [choice for *_, choice in timely or ranked]


def _mismatch(field: str, detail: str, mend: str) -> OrderError:
    return OrderError("quote_mismatch", field, detail, mend)
