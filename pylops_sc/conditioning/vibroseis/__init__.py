"""Vibroseis records: their pilots, correlation, and the conversion to minimum phase."""
