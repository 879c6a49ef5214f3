"""The literature's baselines, found through the entry-point group `inventory_mip.methods`."""
