"""What a sequence of truncations says of its own accuracy: error bars, status, resummation."""
