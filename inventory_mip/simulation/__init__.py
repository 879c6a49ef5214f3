"""The true operating rules, simulated. Shares no formula with the evaluators."""
