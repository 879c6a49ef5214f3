"""Every column of every table, defined once. Readers, writers and the reference use these."""

from dataclasses import dataclass

from inventory_mip.problem.size_limits import MAX_STOCK, MAX_VALUE

from ..parse.units import Kind
from .export_headers import EXPORTED, spelt_out

TABLES = ("items", "locations", "demand", "lanes", "options")
STOCK_TODAY = ("on_hand", "on_order")
ROLES = ("local", "central", "support", "customer")


@dataclass(frozen=True, eq=False)
class Field:
    """A column. `spellings` are other headers that mean it, whatever their case and punctuation."""

    name: str
    kind: Kind
    meaning: str
    tables: tuple[str, ...]
    spellings: tuple[str, ...] = ()
    default: float | None = None
    least: float = 0.0
    most: float = MAX_VALUE

    @property
    def is_text(self) -> bool:
        return self.kind in ("name", "text")

    @property
    def exported(self) -> tuple[str, ...]:
        """Headers of ERP systems, which count where a table has none of the `spellings`."""
        return spelt_out(EXPORTED.get(self.name, ""))

    @property
    def for_comparison(self) -> bool:
        """Whether no plan depends on it, so that a fault in it must not stop a run."""
        return self.name.startswith("current_") or self.name in STOCK_TODAY


def _field(
    name: str, kind: Kind, tables: str, meaning: str, spellings: str = "", **limits: float
) -> Field:
    return Field(name, kind, meaning, tuple(tables.split()), spelt_out(spellings), **limits)


_ANYWHERE = "items locations demand defaults"

# fmt: off
_FIELDS = (
    _field("item", "name", "items demand plan history", "The name or number of a part.",
           "sku, part, part no, part number, part nr, part id, part code, p/n, item no, "
           "item number, item nr, item id, item code, item ref, item ref no, sku id, sku code, "
           "material, material no, material number, article, article no, article number, "
           "product, product id, product code, stock code, nsn"),
    _field("location", "name", "locations demand plan history",
           "The name of a warehouse or a customer.",
           "warehouse, site, plant, depot, branch, store, loc, whse, location id, location code, "
           "location name, warehouse id, warehouse code"),
    _field("group", "text", "items", "A class of items that constraints can name.",
           "item group, product group, material group, category, family, class, abc class"),
    _field("description", "text", "items", "Free text, shown in reports.",
           "desc, item description, part description, material description, item name, part name"),
    _field("role", "text", "locations",
           "`local` (the default), `central`, `support` or `customer`.", "location type"),
    _field("latitude", "degrees", "locations", "Degrees north.", "lat", least=-90, most=90),
    _field("longitude", "degrees", "locations", "Degrees east.", "lon, long, lng",
           least=-180, most=180),
    _field("rate", "rate", "items demand",
           "Mean demand, in units per time unit. In `items` only with one warehouse.",
           "demand, demand rate, mean demand, average demand, avg demand, usage, average usage, "
           "avg usage, consumption, forecast"),
    _field("variance_to_mean", "number", "items demand defaults",
           "Variance of demand over its mean: 1 is Poisson, more is lumpy.",
           "vmr, vtm, vtmr, variance to mean ratio, variance ratio, var/mean, variance/mean",
           default=1, least=1, most=1e6),
    _field("share_in_use", "number", "items demand defaults",
           "From `fit`: the share of the history in which a new or retired part was in use, where "
           "`rate` is the mean over all of it. Only the data check reads it.", most=1),
    _field("systems", "count", _ANYWHERE,
           "Machines that a location supports. A hub has none unless its own row gives them.",
           "number of systems, no of systems, fleet size, number of machines, no of machines, "
           "machines, number of aircraft, no of aircraft, number of vehicles", most=1e9),
    _field("quantity_per_system", "count", _ANYWHERE, "Units of the item in each machine.",
           "qty per system, units per system, QPS, QPA, quantity per application, "
           "quantity per assembly, quantity per aircraft, qty per aircraft, quantity per machine, "
           "qty per machine, quantity per vehicle, qty per vehicle, QPEI, quantity per end item, "
           "qty/system, qty/aircraft, qty/machine, qty/vehicle",
           default=1, most=1e6),
    _field("mtbf", "duration", _ANYWHERE,
           "Operating time between failures of one unit. With `systems`, it takes the place of "
           "`rate`.",
           "mean time between failures, mean time between failure, MTTF, mean time to failure, "
           "MTBUR, mean time between unscheduled removals, MTBR, mean time between removals",
           least=1e-12),
    _field("failure_rate", "rate", "items demand",
           "1 over `mtbf`, and read as that: failures of one unit per operating time.",
           "failures, removal rate, lambda, \N{GREEK SMALL LETTER LAMDA}"),
    _field("utilisation", "share", _ANYWHERE, "The share of time that a machine operates.",
           "utilization, duty cycle", default=1, most=1),
    _field("weight", "number", "items defaults", "Weight of one unit.", "unit weight, mass"),
    _field("volume", "number", "items defaults", "Volume of one unit.", "unit volume, cube"),
    _field("price", "money", _ANYWHERE, "Value of one unit.",
           "unit cost, unit price, unit value, cost, cost per unit, price per unit, cost price, "
           "standard cost, std cost, standard price, std price, purchase price, item cost"),
    _field("price_unit", "number", "items demand",
           "The number of units that `price` is for, as in a price per 1,000.",
           "per, price per, price quantity, price qty, price base quantity, price basis, "
           "pricing unit, price uom, per qty, units per price, cost unit, cost per, "
           "cost quantity, PEINH, PrUn, Preiseinheit"),
    _field("currency", "text", "items demand",
           "That of `price`. It must be the same in all rows.", "crcy, currency code, WAERS"),
    _field("holding_cost", "rate", _ANYWHERE,
           "Cost per unit and time unit; by default `price` times `holding_rate`.",
           "carrying cost"),
    _field("holding_rate", "interest", _ANYWHERE,
           "Holding cost as a share of `price`, per time unit.",
           "carrying rate, holding cost rate"),
    _field("lead_time", "duration", _ANYWHERE,
           "Resupply from outside the network (supplier, repair shop).",
           "lt, supplier lead time, replenishment lead time, replenishment time, resupply time, "
           "repair time, planned delivery time"),
    _field("lead_time_unit", "text", "items demand", "The unit of `lead_time`, row by row.",
           "lead time uom, lt unit, lt uom"),
    _field("transit_time", "duration", _ANYWHERE,
           "Resupply of a local warehouse from the `central` one, without delay there.",
           "order and ship time"),
    _field("local_repair_share", "share", _ANYWHERE,
           "The share of failures that a local warehouse repairs itself (`backorder`, with a "
           "`central` warehouse).", most=1),
    _field("local_repair_time", "duration", _ANYWHERE, "Duration of that repair."),
    _field("waiting_cost", "rate", _ANYWHERE,
           "Cost per unit and time unit that a customer waits, time in transport included.",
           "backorder cost, downtime cost", default=0),
    _field("expedite_cost", "money", _ANYWHERE,
           "Cost of a rush shipment from the `support` or `central` warehouse."),
    _field("expedite_time", "duration", _ANYWHERE, "Duration of that rush shipment."),
    _field("emergency_cost", "money", _ANYWHERE,
           "Cost of a shipment from the last resort, which always has stock."),
    _field("emergency_time", "duration", _ANYWHERE, "Duration of a shipment from the last resort."),
    _field("pipeline_cost", "rate", _ANYWHERE,
           "Cost per outstanding order of a local warehouse and time unit.", default=0),
    _field("hold_back", "count", _ANYWHERE,
           "Units that a warehouse keeps from lateral requests (`pipeline`).",
           default=0, most=MAX_STOCK),
    _field("threshold_step", "duration", _ANYWHERE,
           "Thresholds tried: 0, one step, two steps and so on, and the lead time."),
    _field("min_stock", "count", _ANYWHERE, "The least base stock allowed.", "minimum stock",
           most=MAX_STOCK),
    _field("max_stock", "count", _ANYWHERE, "The most base stock allowed.", "maximum stock",
           most=MAX_STOCK),
    _field("order_cost", "money", _ANYWHERE,
           "Fixed cost of one replenishment order (`backorder`).",
           "ordering cost, cost per order, fixed order cost, setup cost"),
    _field("min_order", "count", _ANYWHERE, "The least order quantity.",
           "MOQ, minimum order, min order qty, min order quantity, minimum order qty, "
           "minimum order quantity", most=MAX_STOCK),
    _field("pack_size", "count", _ANYWHERE, "The order quantity is a multiple of this.",
           "order multiple, rounding value, pack qty, pack quantity",
           least=1, most=MAX_STOCK),
    _field("order_quantity", "count", f"{_ANYWHERE} plan",
           "The units in one batch. In an instance it fixes them; in a plan the default is 1.",
           "reorder quantity, reorder qty, fixed order quantity",
           least=1, most=MAX_STOCK),
    _field("current_stock", "count", _ANYWHERE,
           "Today's base stock, for comparison. With `current_reorder_point`, today's maximum.",
           "current base stock, current level, stock level", most=MAX_STOCK),
    _field("current_reorder_point", "count", _ANYWHERE, "Today's reorder point, for comparison.",
           "reorder point, ROP, reorder level, current ROP", least=-MAX_STOCK, most=MAX_STOCK),
    _field("on_hand", "count", _ANYWHERE,
           "Units in stock now, less backorders. What to order now follows from it.",
           "qty on hand, quantity on hand, on hand qty, on hand quantity, stock on hand, SOH, QOH",
           least=-MAX_VALUE),
    _field("on_order", "count", _ANYWHERE, "Units that are ordered and still to arrive.",
           "qty on order, quantity on order, on order qty, on order quantity, open PO qty, "
           "open PO quantity"),
    _field("from", "name", "lanes", "The warehouse that ships.", "source, origin, from location"),
    _field("to", "name", "lanes", "The location that receives.", "destination, to location"),
    _field("time", "duration", "lanes", "Duration of a shipment.",
           "travel time, transport time, transit time, shipping time, duration"),
    _field("cost", "money", "lanes", "Cost of a shipment.", "shipping cost, transport cost, fee"),
    _field("cost_per_weight", "money", "lanes", "Further cost for each unit of `weight` shipped.",
           "cost per kg"),
    _field("rank", "number", "lanes", "The order in which sources are asked, lowest first.",
           "priority"),
    _field("choice", "name", "options plan", "What is decided (`table`)."),
    _field("option", "name", "options plan", "One way to decide it (`table`)."),
    _field("stock", "count", "plan",
           "The base stock. With batches, `reorder_point` plus `order_quantity`.",
           "base stock, stock level, planned stock, target stock, quantity, qty", most=MAX_STOCK),
    _field("reorder_point", "count", "plan",
           "Batches are ordered when the inventory position is at or below this.",
           least=-MAX_STOCK, most=MAX_STOCK),
    _field("threshold", "duration", "plan",
           "The longest wait for an order on its way before demand is passed on (`threshold`)."),
    _field("date", "text", "history", "When the demand arose.",
           "period, month, week, day, order date, posting date, transaction date, issue date, "
           "demand date, document date, invoice date, ship date, timestamp"),
    _field("successor", "text", "history",
           "In the table of `--items`: the item that replaces this one, and takes its history.",
           "superseded by, replaced by"),
    _field("movement", "text", "history",
           "The kind of stock movement, by which `--where` tells demand from receipts."),
    _field("unit", "text", "history",
           "The unit of measure of `quantity`, or in the table of `--items` that of `price`."),
    _field("line_value", "money", "history",
           "The value of the whole row, which gives `price` where nothing else does.",
           least=-MAX_VALUE),
    _field("quantity", "number", "history", "Units demanded; negative for a return.",
           "qty, units, demand, usage, consumption, issues, issued, qty issued, issue qty, "
           "order qty, order quantity, quantity issued, demand qty, sales", least=-MAX_VALUE),
)
# fmt: on

FIELDS = {field.name: field for field in _FIELDS}
PARAMETERS = tuple(field.name for field in _FIELDS if "defaults" in field.tables)
# Columns that are read as a part of another.
QUALIFIERS = {"price_unit": "price", "currency": "price", "lead_time_unit": "lead_time"}
FAILURE_DATA = ("systems", "quantity_per_system", "mtbf", "failure_rate", "utilisation")
LOCAL_REPAIR = ("local_repair_share", "local_repair_time")
ITEM_ONLY = ("group", "description", "weight", "volume")


def fields_of(*tables: str) -> list[Field]:
    """Without the `QUALIFIERS`."""
    found = [field for field in _FIELDS if any(table in field.tables for table in tables)]
    return [field for field in found if field.name not in QUALIFIERS]


def out_of_range(field: Field, value: float) -> str | None:
    """What is wrong with a value, and the remedy; None if nothing is."""
    if value < field.least:
        if field.name == "variance_to_mean":
            return "is below 1: write 1, which is Poisson demand, the least variable kind"
        if field.name in ("pack_size", "order_quantity"):
            return "is below 1: give 1 or more, or leave it empty if there is no such rule"
        if field.name == "mtbf":
            return (
                "is not above 0: give the operating time between failures; for a part that never "
                "fails, leave it empty and give a rate of 0"
            )
        if field.least == 0:
            return "is negative: give 0 or more"
        return f"is below the limit of {field.least:,.0f}: correct it"
    if value > field.most:
        if field.kind == "share" and field.most == 1:
            return "is more than 100%: write a share, such as 0.85 or 85%"
        return f"is above the limit of {field.most:,.0f}: check the value and its unit"
    if field.kind == "count" and value != round(value):
        return "is not a whole number: round it"
    return None
