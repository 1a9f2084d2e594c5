"""Edits, filters, mutes and gains that ready field traces for the other methods."""
