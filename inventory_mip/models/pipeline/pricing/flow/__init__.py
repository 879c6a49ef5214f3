"""Pricing over many linked bases, by a Lagrangian relaxation of the flow between them."""
