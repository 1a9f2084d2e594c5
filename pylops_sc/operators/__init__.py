"""PyLops operators, one to a file."""
