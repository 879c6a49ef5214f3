"""The picture of the network: a map where there are coordinates, else a diagram."""

import math
from typing import Any

import numpy as np

from inventory_mip.problem.instance import Instance
from inventory_mip.results.result import Result
from inventory_mip.runtime.arrays import Floats

from ..content import breakdown
from ..formatting import Words, count, known, round_step

WIDTH = 760
_MARGIN = np.array([95.0, 48.0])
_MOST_LINKS = 3_000
_MOST_LABELS = 40
_KM_PER_DEGREE = 111.2

Link = tuple[int, int, str]


def picture(result: Result) -> dict[str, Any] | None:
    """None where there is nothing to draw: no lanes, no hub and no coordinates."""
    instance = result.instance
    if len(instance.locations) < 2:
        return None
    links = _links(instance)
    mapped = _projected(instance)
    if mapped is None and not links:
        return None
    spots = _arranged(instance, links) if mapped is None else mapped
    spots, height, zoom = _fitted(spots, stretch=mapped is None)
    nodes, shades = _nodes(result, spots)
    _label(nodes, height)
    return {
        "width": WIDTH,
        "height": height,
        "is_map": mapped is not None,
        "ruler": _ruler(zoom) if mapped is not None else None,
        "links": [(*spots[a].tolist(), *spots[b].tolist(), kind) for a, b, kind in links],
        "link_kinds": {kind for _, _, kind in links},
        "nodes": sorted(nodes, key=lambda node: -node["radius"]),
        "hub": instance.roles[instance.hub] if instance.hub >= 0 else None,
        "has_customers": instance.stock_points < len(instance.locations),
        **shades,
    }


def _links(instance: Instance) -> list[Link]:
    """Resupply, lanes between warehouses, and the lane that each customer tries first."""
    hub, points = instance.hub, instance.stock_points
    links = [(hub, j, "resupply") for j in range(points) if hub >= 0 and j != hub]
    if instance.lanes:
        from inventory_mip.problem.network import sources

        asked = sources(instance)
        for target in range(len(instance.locations)):
            listed = asked.source[asked.start[target] : asked.start[target + 1]].tolist()
            if target >= points:
                links += [(source, target, "first") for source in listed[:1]]
            else:
                links += [(min(s, target), max(s, target), "lateral") for s in listed[1:]]
    return list(dict.fromkeys(links))[:_MOST_LINKS]


def _projected(instance: Instance) -> Floats | None:
    """Kilometres east and south. A hub without coordinates stands in the middle."""
    if instance.coordinates is None:
        return None
    degrees = np.array(instance.coordinates)
    missing = np.isnan(degrees).any(axis=1)
    if (np.flatnonzero(missing) != instance.hub).any() or missing.all():
        return None
    latitude, longitude = degrees.T
    if np.ptp(longitude[~missing] % 360) < np.ptp(longitude[~missing]) - 1e-9:
        longitude = longitude % 360  # across the date line
    east = longitude * math.cos(math.radians(latitude[~missing].mean()))
    spots = _KM_PER_DEGREE * np.column_stack([east, -latitude])
    spots[missing] = spots[~missing].mean(axis=0)
    return spots if np.ptp(spots, axis=0).any() else None


def _arranged(instance: Instance, links: list[Link]) -> Floats:
    """Warehouses in a ring around the hub, and each customer beyond its first source."""
    spots = np.zeros((len(instance.locations), 2))
    ring = [j for j in range(instance.stock_points) if j != instance.hub]
    turn = 2 * np.pi / max(len(ring), 1)
    angles = {j: turn * (k + 0.5 * (len(ring) % 2 == 0)) for k, j in enumerate(ring)}
    for j, angle in angles.items():
        spots[j] = math.sin(angle), -math.cos(angle)
    first = {target: source for source, target, kind in links if kind == "first"}
    served: dict[int | None, list[int]] = {}
    for j in range(instance.stock_points, len(spots)):
        served.setdefault(first.get(j), []).append(j)
    for source, customers in served.items():
        middle, arc, far = (angles[source], 0.8 * turn, 1.7) if source in angles else (0, 6.2, 2.1)
        for k, j in enumerate(customers):
            angle = middle + arc * ((k + 0.5) / len(customers) - 0.5)
            spots[j] = far * math.sin(angle), -far * math.cos(angle)
    return spots


def _fitted(spots: Floats, *, stretch: bool) -> tuple[Floats, int, float]:
    extent = np.maximum(np.ptp(spots, axis=0), 1e-6)
    tallest = 640.0 if not stretch else 240.0 if len(spots) <= 6 else 400.0
    zooms = (np.array([WIDTH, tallest]) - 2 * _MARGIN) / extent
    zoom = np.array([min(zooms[0], 1.8 * zooms.min()), zooms.min()]) if stretch else zooms.min()
    height = max(round(float((extent * zoom)[1] + 2 * _MARGIN[1])), 160)
    middle = (spots.min(axis=0) + spots.max(axis=0)) / 2
    placed = (spots - middle) * zoom + np.array([WIDTH, height]) / 2
    return placed.round(1), height, float(zooms.min())


def _ruler(zoom: float) -> tuple[float, str]:
    kilometres = round_step(130 / zoom)
    return round(kilometres * zoom, 1), f"{kilometres:,g} km"


def _nodes(result: Result, spots: Floats) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Area shows stock, or a customer's demand. Colour shows service, in three bands."""
    instance, words = result.instance, Words(result.instance)
    places = breakdown.by_location(result)
    measure = "fill_rate" if instance.window is None else "window_fill_rate"
    asked = {instance.objective.measure, *(one.measure for one in instance.constraints)}
    if "availability" in asked and "availability" in places and measure not in asked:
        measure = "availability"
    overall = result.measures.get(measure) or 0.0
    edges = (0.95, 0.99) if overall >= 0.98 else (0.9, 0.95) if overall >= 0.93 else (0.8, 0.9)
    size = "investment" if result.measures.get("investment") else "stock"
    most, busiest = places[size].max() or 1.0, places["rate"].max() or 1.0
    largest = min(22.0, max(90 / math.sqrt(instance.stock_points + 8), 6.0))
    if len(places) > 4 * instance.stock_points + 20:  # Leave room for a crowd of customers.
        largest = min(largest, 11.0)
    nodes = []
    for place, (x, y) in zip(places.to_dict("records"), spots.tolist(), strict=True):
        facts, service = [], place[measure]
        if place["role"] == "customer":
            radius = 2.2 + 3.8 * math.sqrt(place["rate"] / busiest)
        else:
            radius = max(largest * math.sqrt(place[size] / most), 4.5)
            facts.append(count(int(place["stock"]), "unit"))
        if known(service):
            facts.append(f"{words.name(measure)} {words.value(measure, service)}")
        band = sum(service >= edge - 1e-9 for edge in edges) if known(service) else "none"
        name, role = place["location"], place["role"]
        node = {"name": name, "role": role, "facts": facts, "band": band}
        nodes.append({**node, "x": x, "y": y, "radius": round(radius, 1)})
    low, high = (f"{edge:.0%}" for edge in edges)
    bands = [f"below {low}", f"{low} to {high}", f"{high} or more"]
    return nodes, {"measure": words.name(measure), "size": size, "bands": bands}


def _label(nodes: list[dict[str, Any]], height: int) -> None:
    """Put each name on the side of its marker where it covers least, the outer side at a tie."""
    named = nodes if len(nodes) <= 20 else [n for n in nodes if n["role"] != "customer"]
    taken = [(n["x"], n["y"], n["radius"], n["radius"]) for n in named]
    for node in sorted(named, key=lambda node: -node["radius"])[:_MOST_LABELS]:
        text = node["name"] if len(node["name"]) <= 18 else node["name"][:17] + "…"
        x, y, reach, half = node["x"], node["y"], node["radius"] + 4, 4.2 * len(text)
        sides = [
            (x + reach + half, y, "start"),
            (x - reach - half, y, "end"),
            (x, y + reach + 9, "middle"),
            (x, y - reach - 9, "middle"),
        ]
        sides.sort(key=lambda s: (WIDTH / 2 - x) * (s[0] - x) + (height / 2 - y) * (s[1] - y) * 6)
        covered = [
            sum(abs(cx - a) < half + w and abs(cy - b) < 9 + h for a, b, w, h in taken)
            + 2 * (not half <= cx <= WIDTH - half)
            for cx, cy, _ in sides
        ]
        cx, cy, anchor = sides[covered.index(min(covered))]
        taken.append((cx, cy, half, 9))
        start = cx + {"start": -half, "end": half, "middle": 0}[anchor]
        node["label"] = {"text": text, "x": round(start, 1), "y": round(cy, 1), "anchor": anchor}
