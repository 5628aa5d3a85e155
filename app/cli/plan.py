"""`headhaul plan`."""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from app.core.context import Context
from app.core.retirement.service import retire
from app.kit.responses import dumps
from app.kit.settings import Settings
from app.planning.plans.service import make_and_activate, make_draft


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the plan as GET /v1/plans/{id} does")
    parser.add_argument("--draft", action="store_true", help="store the plan without switching to it")
    parser.add_argument(
        "--cold", action="store_true", help="solve from nothing, not from the plan that serves"
    )


def run(arguments: Namespace) -> None:
    with Context.open(Settings()) as context:
        retire(context.ledger)
        make = make_draft if arguments.draft else make_and_activate
        plan = make(context, _StagePrinter(), arguments.cold)
        retire(context.ledger)  # what only the plan that served before still needed
    if arguments.json:
        print(dumps(plan).decode())
        return
    state = "is now serving"
    if not plan["active"]:
        state = "is stored; one that was chosen meanwhile, or made from later data, is serving"
    if plan["draft"]:
        state = "is stored as a draft; `headhaul plans show` and `headhaul plans activate` take its id"
    print(f"Plan {plan['id']} {state}.")
    print_summary(plan)


def print_summary(plan: dict[str, Any]) -> None:
    for name, value in plan["summary"].items():
        if not isinstance(value, dict | list):
            print(f"  {name}: {value:,.2f}" if isinstance(value, float) else f"  {name}: {value}")
    for warning in plan["summary"].get("warnings", ()):
        print(f"Warning: {warning}")


class _StagePrinter:
    """Prints each new stage, and each further tenth within one."""

    def __init__(self) -> None:
        self._shown: tuple[str, int] | None = None

    def __call__(self, stage: str, share: float) -> None:
        if self._shown != (stage, int(share * 10)):
            self._shown = (stage, int(share * 10))
            print(f"{share:4.0%} {stage}", file=sys.stderr, flush=True)
