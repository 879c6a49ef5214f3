"""The operating rules of each model, played out unit by unit. No formula is shared with models/."""
