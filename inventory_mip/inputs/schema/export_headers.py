"""Headers as SAP, ERPNext, Odoo and Dynamics 365 write them.

They count only where a table has none of the field's common spellings, and the earlier one wins.
"""

MOVING_PRICES = (
    "moving price, moving average price, moving avg price, mov avg price, MAP, VERPR, "
    "gleitender Preis, gleitender Durchschnittspreis"
)
STANDARD_PRICES = "standard price, std price, STPRS, Standardpreis"
PRICE_CONTROLS = "price control, pr control, price ctrl, VPRSV, Preissteuerung"
# Those systems define these as days.
IN_DAYS = (
    "planned delivery time, planned deliv time, pl deliv time, plnd delivery time, PDT, PLIFZ, "
    "Planlieferzeit, delivery lead time, purchase lead time"
)
OUTGOING = "out qty, qty out, quantity out, out quantity, outgoing qty, outward qty, stock out, out"
INCOMING = "in qty, qty in, quantity in, in quantity, incoming qty, inward qty, stock in, in"
RETURNED = "returned, returns, qty returned, quantity returned, returned qty, return qty"
IN_ENTRY_UNIT = (
    "qty in unit of entry, quantity in unit of entry, qty in un of entry, quantity in UnE, "
    "qty in UnE, ERFMG, Menge in ErfassME"
)
ENTRY_UNITS = "unit of entry, entry unit, EUn, ERFME, ErfassungsME"

EXPORTED = {
    "item": "MATNR, Materialnummer, material nr, material code, material id, internal reference, "
    "default code, product number, product no, product variant, sku no, sku nr, sku number, "
    "stock no, stock number, spare part, Artikel, Artikelnummer, Artikelnr",
    "location": "WERKS, Werk, Plnt",
    "description": "MAKTX, Materialkurztext, product name",
    "price": f"{MOVING_PRICES}, STPRS, Standardpreis, valuation rate, avg rate balance stock, "
    "last purchase rate, last direct cost",
    "lead_time": f"{IN_DAYS}, lead time calculation, vendor lead time",
    "min_order": "minimum lot size, min lot size, BSTMI, Mindestlosgröße, Mindestbestellmenge, "
    "min purchase qty",
    "pack_size": "rounding val, rounding value for purchase order quantity, BSTRF, Rundungswert, "
    "multiple quantity, qty multiple",
    "order_quantity": "fixed lot size, BSTFE, feste Losgröße",
    "current_reorder_point": "MINBE, Meldebestand",
    "on_hand": "unrestricted, unrestricted stock, unrestricted use, LABST, frei verwendbar, "
    "physical inventory",
    "on_order": "qty on purch order, Bestellbestand",
    "date": "BUDAT, pstng date, Buchungsdatum, physical date, financial date, movement date, "
    "trans date, txn date, date done, effective date, posting datetime, Datum",
    "quantity": "MENGE, actual qty, qty change, quantity change, quantity done, qty done, "
    f"done quantity, transaction quantity, movement quantity, {OUTGOING}, {IN_ENTRY_UNIT}, done",
    "movement": "movement type, MvT, mvt type, mvmt type, move type, goods movement type, BWART, "
    "Bewegungsart, BwA, entry type, item ledger entry type, stock entry type, transaction type, "
    "trans type, txn type, trx type, tran type, transaction code, trans code, movement code, "
    "transaction, operation type, picking type, voucher type, movement type text",
    "unit": "base unit of measure, base unit, base UoM, BUn, MEINS, Basismengeneinheit, stock UOM, "
    "default unit of measure, inventory unit, unit of measure, UoM, U/M, UM, product UoM, "
    f"unit of measure code, {ENTRY_UNITS}, qty unit, quantity unit, "
    "qty UoM, transaction UoM, issue unit, issue UoM, sales unit, sales UoM, UoM code, "
    "measure unit, Einheit, Mengeneinheit, ME",
    "line_value": "amount in LC, amt in loc cur, amount in local currency, DMBTR, "
    "Betrag Hauswährung, cost amount actual, cost amount, value change, stock value difference, "
    "total cost, extended cost, ext cost, line cost, line total, line amount, total value, "
    "total price, amount, value",
}


def spelt_out(headers: str) -> tuple[str, ...]:
    return tuple(filter(None, headers.split(", ")))
