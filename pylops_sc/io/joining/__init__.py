"""Field records and station tables, joined into one survey."""
