"""First breaks, the weathered layer that they reveal, and statics to a datum."""
