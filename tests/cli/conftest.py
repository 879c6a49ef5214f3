import pytest
from support.commands import ITEMS


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """An empty working folder, but for a lone table of three items."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "items.csv").write_text(ITEMS)
    return tmp_path
