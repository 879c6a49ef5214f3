"""Demand that finds no stock gets a rush shipment (Ozkan, van Houtum and Serin 2015)."""
