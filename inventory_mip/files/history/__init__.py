"""From a history of demand to an instance."""
