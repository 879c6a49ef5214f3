"""The studies, on a sliver of their work."""

import itertools

import pandas as pd
import pytest
from inventory_mip.instances.experiments import (
    accuracy,
    batches,
    central_batches,
    forecasts,
    kernels,
    pooling,
    promise,
    real_networks,
)
from inventory_mip.instances.experiments.cases import case
from support.outside import outside

from inventory_mip.models.refined import evaluator
from inventory_mip.optimize.column_generation import price_and_branch

pytestmark = pytest.mark.usefixtures("fake_time")


def test_compiled_and_straightforward_code_agree():
    pytest.importorskip("simpy")
    table = pd.DataFrame(kernels.rows(0, print, None, size=0.1))
    assert table["against"].tolist() == ["NumPy", "NumPy", "SimPy"]
    assert (table["difference"] < [1e-6, 1e-6, 0.02]).all()
    assert "20 locals" in str(kernels.sections(table)[0])


def test_accuracy_shows_that_overflow_flatters_and_refined_does_not(monkeypatch):
    monkeypatch.setattr(evaluator, "_MOST_ORDERS", 2**15)
    table = pd.DataFrame(accuracy.errors(case("lateral", 3), 0, 1_000_000))
    table["items"] = "generated"
    window = table[table["measure"] == "window_fill_rate"]
    error = (window["evaluated"] - window["simulated"]).groupby(window["evaluator"])
    assert error.size().nunique() == 1 and error.size()["refined"] > 20
    assert error.mean()["overflow"] > 3 * abs(error.mean()["refined"])
    assert len(accuracy.sections(table)[0].table) == 2 * len(accuracy.SHARES + accuracy.TOTALS)


def test_promise_catches_the_plain_plan_and_not_the_others():
    table = pd.DataFrame(promise.trials(case("lateral", 5, lumpy=True), 0))
    assert table.set_index("plan")["missed"].to_dict() == {
        "plain": True,
        "verified": False,
        "method 4": False,
    }
    misses, costs = promise.sections(table)
    assert misses.table.iloc[-1][["plain miss", "verified", "verified miss"]].tolist() == [1, 1, 0]
    assert costs.table["instances"].tolist() == [1, 1]


def test_pooling_saves_on_real_items_at_the_same_service(monkeypatch):
    data = outside("raf/items.csv").parents[1]
    monkeypatch.setattr(evaluator, "_MOST_ORDERS", 2**14)
    monkeypatch.setattr(price_and_branch, "_FEW_ITEMS", 0)
    monkeypatch.setattr(real_networks, "DEMANDS", 3_000_000)
    monkeypatch.setattr(pooling, "ITEMS", 12)
    monkeypatch.setattr(pooling, "DESIGNS", {"rushed in": pooling.DESIGNS["rushed in"][::2]})
    table = pd.DataFrame(pooling.rows(0, print, data))
    assert table["least"].between(0.94, 0.96).all()
    assert table["investment"][1] < 0.7 * table["investment"][0]
    assert pooling.sections(table)[0].table["saving"][0] == "0.0%"


def test_forecasts_shows_that_the_mean_falls_short_under_drift():
    table = pd.DataFrame(forecasts.outcomes("drifting", 200, 0))
    pooled, mean = table["delivered"]
    assert mean < 0.9 < pooled
    assert forecasts.sections(table)[0].table["pooled"][0].startswith(f"{pooled:.1%}")


def test_batches_chosen_with_their_reorder_points_cost_least(monkeypatch, tmp_path):
    folder = tmp_path / "manufacturing"
    folder.mkdir()
    for name in ("history.csv", "ordering.csv"):
        pd.read_csv(outside(f"manufacturing/{name}"), nrows=8).to_csv(folder / name, index=False)
    monkeypatch.setattr(batches, "REPLAYS", 2)
    monkeypatch.setattr(batches, "GAP", 0.01)
    table = pd.DataFrame(itertools.islice(batches.rows(0, print, tmp_path), 6))
    assert table["cost a year"][3:].idxmin() == 3
    assert table["replayed fill rate"][3:].between(0.3, 1).all()
    assert batches.sections(table)[0].table["against eoq"][1] == "+0.0%"


def test_central_batches_keep_their_promise_to_about_a_point(monkeypatch):
    monkeypatch.setattr(central_batches, "ITEMS", 2)
    monkeypatch.setattr(central_batches, "DEMANDS", 300_000)
    table = pd.DataFrame(itertools.islice(central_batches.rows(0, print, None), 1))
    assert abs(central_batches.sections(table)[0].table["largest miss"][0]) < 1.5
