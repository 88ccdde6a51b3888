"""Error rates, validation statistics and forecast scores."""
