"""/v1/catalogue: the names a request may use. It holds no price, cost or count, so agents may read it."""

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from app.core.context import Ctx
from app.core.keys.auth import AnyRole, view_of
from app.kit import etags
from app.kit.memo import kept_with_first
from app.sales.orders.answers import Json
from engine.carrier.network import Network

router = APIRouter(prefix="/v1/catalogue", tags=["Decisions"])


class CataloguePlace(BaseModel):
    code: str
    name: str | None


class CatalogueEquipment(BaseModel):
    code: str
    teu: float
    reefer: bool


class Catalogue(BaseModel):
    locations: list[CataloguePlace]
    equipment: list[CatalogueEquipment] = Field(description="The types that have stock or demand.")
    classes: list[str] = Field(description="The default comes first.")
    currencies: list[str] = Field(description="The home currency comes first.")


@router.get("", response_model=Catalogue)
async def read_catalogue(request: Request, _: AnyRole, context: Ctx) -> Response:
    """The places, equipment, classes and currencies that a request can name."""
    return etags.respond(request, _catalogue(view_of(request).network, context.settings.currency))


@kept_with_first(1)
def _catalogue(network: Network, home: str) -> Json:
    tables, default = network.tables, network.terms.default_class
    used = {row.equipment for row in tables.stock} | {row.equipment for row in tables.demand}
    return {
        "locations": [{"code": code, "name": row.name} for code, row in network.locations.items()],
        "equipment": [
            {"code": code, "teu": row.teu, "reefer": row.reefer}
            for code, row in sorted(network.equipment.items())
            if code in used
        ],
        "classes": sorted(network.classes, key=lambda name: (name != default, name)),
        "currencies": list(dict.fromkeys([home, *network.prices.exchange.currencies])),
    }
