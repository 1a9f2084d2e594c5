"""SEG-2 records."""
