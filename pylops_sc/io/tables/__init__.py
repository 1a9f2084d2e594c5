"""Text tables: stations, velocities, picks, and solutions for a spreadsheet."""
