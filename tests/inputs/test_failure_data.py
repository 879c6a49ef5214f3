"""Demand from failure data, as reliability engineers write it."""

import numpy as np
import pytest
from support.reading import assert_same, faults, put, says

import inventory_mip as im

RATE = 10 * 2 * 0.25 / 4000 * 24  # a day


def parts(tmp_path, headers, cells, **options):
    text = f"item;lead_time;{headers}\npump;5;{cells}\n"
    return im.read(put(tmp_path, "parts.csv", text), **options)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("mtbf", "4000 h"),
        ("mtbf", "4000 FH"),
        ("mtbf", "4000 operating hours"),
        ("MTBF (h)", "4000"),
        ("MTBF_hrs", "4000"),
        ("MTBF [flight hours]", "4000"),
        ("MTBUR (FH)", "4000"),
        ("Mean time between failures, hours", "4000"),
        ("FPMH", "250"),
        ("Failure rate (FPMH)", "250"),
        ("Failures per million hours", "250"),
        ("failures_per_million_hours", "250"),
        ("Failure rate (per 10^6 h)", "250"),
        ("Failure rate [1E-6/h]", "250"),
        ("Failure rate (failures per million hours)", "250"),
        ("\N{GREEK SMALL LETTER LAMDA} (/10⁶ h)", "250"),
        ("Removal rate per 1,000 FH", "0.25"),
        ("Failure rate (1/h)", "2.5e-4"),
        ("Failures per year", "2.19"),
        ("FIT", "250000"),
        ("FPMH", "2.19/year"),
        ("failure_rate", "250 FPMH"),
        ("failure_rate", "250 failures per million hours"),
        ("MTBF (h);FPMH", "4000;251"),
    ],
)
def test_failures_in_any_unit(tmp_path, header, cell):
    instance = parts(tmp_path, f"Fleet size;QPA;Utilization;{header}", f"10;2;25%;{cell}")
    assert instance.rate.item() == pytest.approx(RATE)


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("utilisation", "0.25"),
        ("utilisation", "6 h/day"),
        ("utilisation", "2190 flight hours per year"),
        ("Utilisation (%)", "25"),
        ("Utilisation (h/week)", "42"),
        ("Operating hours per year", "2190"),
        ("Annual flying hours", "2190"),
        ("FH per day", "6"),
    ],
)
def test_utilisation_in_any_unit(tmp_path, header, cell):
    instance = parts(
        tmp_path, f"systems;quantity_per_system;MTBF (h);{header}", f"10;2;4000;{cell}"
    )
    assert instance.rate.item() == pytest.approx(RATE)


def test_a_named_column_keeps_the_unit_in_its_header(tmp_path):
    columns = {"failure_rate": "Ausfaelle / 1e6 h", "utilisation": "Betrieb (h/year)"}
    headers = ";".join(columns.values())
    instance = parts(tmp_path, headers, "250;2190", columns=columns, defaults={"systems": 20})
    assert instance.rate.item() == pytest.approx(RATE)


@pytest.mark.parametrize(
    ("headers", "cells", "said"),
    [
        ("systems;rate;MTBF (h)", "10;1;500", ["row 2", "'pump'", "both a rate and an mtbf"]),
        ("rate;mtbf", "1;500", ["both a rate and an mtbf", "--column mtbf="]),
        ("systems;mtbf", "10;0", ["row 2, column 'mtbf'", "is not above 0"]),
        ("systems;mtbf", "10;", ["row 2, column 'mtbf'", "neither a rate nor an mtbf"]),
        ("mtbf", "500", ["only with systems"]),
        ("systems;mtbf", "2.5;500", ["whole number"]),
        ("systems;mtbf;utilisation", "2;500;85", ["more than 100%"]),
        ("systems;mtbf;FPMH", "2;4000;250", ["not 1 over the row's mtbf"]),
        ("systems;MTBF (cycles)", "2;4000", ["no column mtbf", "if 'MTBF (cycles)' holds it"]),
        ("systems;mtfb", "2;4000", ["no column rate", "if 'mtfb' holds it, rename it mtbf"]),
    ],
)
def test_a_fault_is_named(tmp_path, headers, cells, said):
    found = faults(parts, tmp_path, headers, cells)
    assert len(found) == 1
    says(found, *said)


def test_a_bare_mtbf_gets_a_warning(tmp_path):
    says(parts(tmp_path, "systems;MTBF", "1;4000").warnings, "'MTBF', so it is the day")


def test_beside_rates_and_without_machines_these_columns_are_only_information(tmp_path):
    instance = parts(tmp_path, "rate;MTBF;Failure rate;Utilisation;Systems", "2;0;high;85;cooling")
    assert_same(instance, parts(tmp_path, "rate", "2"))
    says(instance.warnings, "ignored the columns 'MTBF', 'Failure rate', 'Utilisation', 'Systems'")


def mixed():
    return im.Instance.from_frames(
        items={"item": ["pump", "seal", "frame"], "failure_rate": [0.01, None, 0]},
        locations={"location": ["depot", "A", "B"], "role": ["central", "local", "local"]},
        demand={
            "item": ["pump", "pump", "seal"],
            "location": ["depot", "B", "A"],
            "rate": [0.5, None, 3],
            "quantity_per_system": [None, 3, None],
        },
        defaults={"systems": 10, "lead_time": 9, "transit_time": 1},
    )


def test_rates_and_failure_data_mix_and_a_depot_has_no_machines_by_default(tmp_path):
    instance = mixed()
    np.testing.assert_allclose(instance.rate, [[0.5, 0.1, 0.3], [0, 3, 0], [0, 0, 0]])
    for one in (instance, im.example("fleet")):
        im.write_instance(one, path := tmp_path / f"{one.name}.xlsx")
        assert_same(im.read(path), one)


@pytest.mark.parametrize(
    ("change", "rates"),
    [
        ({"scale": {"mtbf": 2}}, [0.5, 0.05, 0.15, 3]),
        ({"scale": {"rate": 2}}, [1, 0.2, 0.6, 6]),
        ({"scale": {"rate": 0}}, [0, 0, 0, 0]),
        ({"systems": 20}, [0.5, 0.2, 0.6, 3]),
        ({"utilisation": "12 h/day"}, [0.5, 0.05, 0.15, 3]),
        ({"mtbf": 10}, [0.5, 1, 3, 3]),
        ({"rate": 7}, [7, 7, 7, 7]),
    ],
)
def test_demand_follows_a_change(change, rates):
    assert mixed().with_parameters(**change).rate[mixed().rate > 0] == pytest.approx(rates)
