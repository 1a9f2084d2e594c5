"""SEG-Y and SU: where the bytes lie, and what the headers say."""
