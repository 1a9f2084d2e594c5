"""Edits, filters, mutes and gains that ready traces for the other methods, or for the stack."""
