"""A forecast to its rows in the database, and back."""

from sqlalchemy import Connection

import db.forecasts
from db.forecasts import Row
from engine.carrier.prices import Product
from engine.forecast.result import ClassFit, CustomerFit, Forecast, ProductFit

PRODUCT_COLUMNS = ("origin", "destination", "equipment", "class")
_CUSTOMER_COLUMNS = ("customer", "class", "bookings", "cancelled", "cancel_share")


def product_of(row: Row) -> Product:
    return row["origin"], row["destination"], row["equipment"], row["class"]


def save(connection: Connection, head: Row, forecast: Forecast) -> None:
    classes = [fit._asdict() for fit in forecast.classes]
    products = [
        dict(zip((*PRODUCT_COLUMNS, *ProductFit._fields[1:]), (*fit.product, *fit[1:]), strict=True))
        for fit in forecast.products
    ]
    customers = [dict(zip(_CUSTOMER_COLUMNS, fit, strict=True)) for fit in forecast.customers]
    row = {**head, "first_week": forecast.first_week, "classes": classes, "summary": forecast.summary}
    db.forecasts.add(connection, row, {db.forecasts.products: products, db.forecasts.customers: customers})


def in_force(connection: Connection) -> Forecast | None:
    """The forecast that fills the tables."""
    row = db.forecasts.current(connection)
    if row is None:
        return None
    products = [
        ProductFit(product_of(line), *(line[name] for name in ProductFit._fields[1:]))
        for line in db.forecasts.lines(connection, db.forecasts.products, row["number"])
    ]
    customers = [
        CustomerFit(*(line[name] for name in _CUSTOMER_COLUMNS))
        for line in db.forecasts.lines(connection, db.forecasts.customers, row["number"])
    ]
    classes = [ClassFit(**fit) for fit in row["classes"]]
    return Forecast(row["first_week"], classes, products, customers, row["summary"])
