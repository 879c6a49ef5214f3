import pytest

import inventory_mip as im

NAMES = [
    "=1+1",
    "</script><script>window.hit=1</script>",
    "<img src=x onerror=window.hit=1>",
    "[bold red]x[/]",
    "\x1b[2J\x9b1m",
    "007",
    "7",
    '@a,"b"',
    "Größe 部品",
    "_x0041_",
    "{{ 7*7 }}",
]


@pytest.fixture(scope="session")
def awkward():
    """A result whose items, groups, descriptions and locations have names that look like code."""
    places = NAMES[:3]
    instance = im.Instance.from_frames(
        name=NAMES[1],
        items={"item": NAMES, "group": NAMES, "description": NAMES, "price": range(10, 21)},
        locations={"location": places, "latitude": [50, 51, 52], "longitude": [4, 8, 6]},
        demand=[
            {"item": item, "location": place, "rate": 0.5} for item in NAMES for place in places
        ],
        defaults={"lead_time": 2, "current_stock": 1, "holding_rate": "20%/year"},
        constraints=["fill_rate >= 90% per location", "fill_rate >= 50% per item"],
    )
    return im.solve(instance, gap=0.01)


@pytest.fixture(scope="session")
def awkward_files(awkward, tmp_path_factory):
    return awkward.write(tmp_path_factory.mktemp("awkward"))[0].parent
