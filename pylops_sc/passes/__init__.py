"""The two passes over the traces that methods share: measure, and apply."""
