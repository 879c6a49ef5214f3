"""(R, Q) policies in the `backorder` model: evaluation and pricing."""
