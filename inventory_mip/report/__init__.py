"""Showing answers: as text, JSON, workbook and page."""
