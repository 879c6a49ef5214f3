"""ERP headers on ordering and on today's stock. None of them changes a plan unasked."""

import numpy as np
import pytest
from support.reading import put, says

import inventory_mip as im
from inventory_mip.inputs.schema.columns import FIELDS, fields_of
from inventory_mip.inputs.tables.headers import meaning
from inventory_mip.problem.measures import ORDERING

MASTER = (
    "Material,Price,Lead time (days),Demand per day,MOQ,Rounding value,Reorder Point,Unrestricted\n"
    "washer,1,5,4,50,25,30,-3\npump,900,5,0.1,0,1,n/a,2.5\n"
)
LEDGER = "item,site,date,Order quantity\nA,N,2024-01-05,2\nA,S,2024-02-05,1\nA,N,2024-03-05,4\n"


def column(instance, name):
    return instance.parameter(name).ravel().tolist()


@pytest.mark.parametrize("name", [*ORDERING, "current_reorder_point", "on_hand", "on_order"])
def test_each_spelling_means_its_field_and_no_other(name):
    others = [field for field in fields_of("items", "demand") if field.name != name]
    for header in (*FIELDS[name].spellings, *FIELDS[name].exported):
        assert meaning(header, fields_of("items"))[0].field.name == name
        assert meaning(header, others) is None, header


def test_rules_for_ordering_are_offered_and_not_taken(tmp_path):
    path = put(tmp_path, "parts.csv", MASTER.replace("Rounding value", "Pack Size"))
    instance = im.read(path)
    assert np.isnan([column(instance, name) for name in ORDERING]).all()
    says(instance.warnings, "without 'MOQ', 'Pack Size'", '--column min_order="MOQ"')
    assert column(instance, "on_hand") == [-3, 3]
    says(instance.warnings, "row 3", "'2.5' as 3", "what to order now")
    np.testing.assert_array_equal(column(instance, "current_reorder_point"), [30, np.nan])
    quiet = im.read(path, columns={"min_order": "", "pack_size": ""})
    assert not any("one for one" in line for line in quiet.warnings)


def test_a_minimum_order_is_not_offered_as_stock_on_order(tmp_path):
    warnings = im.read(put(tmp_path, "parts.csv", MASTER.replace("MOQ", "Min. order qty"))).warnings
    says(warnings, '--column min_order="Min. order qty"')
    assert not any("on_order" in line for line in warnings)


@pytest.mark.parametrize(
    ("header", "keywords"),
    [
        ("min_order", {}),
        ("MOQ", {"columns": {"min_order": "MOQ"}}),
        ("MOQ", {"defaults": {"order_cost": 20}}),
        ("MOQ", {"set": {"order_cost": 20}}),
    ],
)
def test_one_sign_has_them_all_read(tmp_path, header, keywords):
    instance = im.read(put(tmp_path, "parts.csv", MASTER.replace("MOQ", header)), **keywords)
    assert (column(instance, "min_order"), column(instance, "pack_size")) == ([50, 0], [25, 1])


def test_fit_carries_them_by_item_and_site(tmp_path):
    ledger = put(tmp_path, "ledger.csv", LEDGER)
    master = "item,site,lead_time (days),order_quantity,ROP,On hand,On order\nA,S,3,6,1,7,0\n"
    instance = im.fit(ledger, items=put(tmp_path, "master.csv", master + "A,N,3,12,2,9,12\n"))
    assert instance.locations == ("N", "S") and instance.rate[0, 0] == 6 * instance.rate[0, 1]
    names = ("order_quantity", "current_reorder_point", "on_hand", "on_order")
    assert [column(instance, name) for name in names] == [[12, 6], [2, 1], [9, 7], [12, 0]]


def test_stock_that_is_not_one_sites_is_not_taken_for_it(tmp_path):
    ledger = put(tmp_path, "ledger.csv", LEDGER)
    total = put(tmp_path, "master.csv", "item,lead_time (days),On hand\nA,3,16\n")
    says(im.fit(ledger, items=total).warnings, "each of the 2 warehouses")
    elsewhere = put(
        tmp_path, "master.csv", "item,site,lead_time (days),On hand\nA,X,3,1\nA,Y,3,2\n"
    )
    instance = im.fit(ledger, items=elsewhere)
    assert np.isnan(column(instance, "on_hand")).all()
    says(instance.warnings, "'On hand' is not used")
    balances = "item,date,order_quantity,On hand\nA,2024-01-05,2,8\nA,2024-03-05,4,4\n"
    instance = im.fit(put(tmp_path, "ledger.csv", balances), defaults={"lead_time": 1})
    assert np.isnan([column(instance, name) for name in ("on_hand", "order_quantity")]).all()
