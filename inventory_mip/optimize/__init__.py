"""Prices, core and gap closing over a multiple-choice knapsack. Names no stock model."""
