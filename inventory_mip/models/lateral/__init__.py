"""Warehouses that ship to each other's customers (Reijnen, Tan and Van Houtum 2009)."""
