"""Showing results: terminal text, workbook and page."""
