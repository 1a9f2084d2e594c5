"""The nouns: surveys, geometry, stations, design windows and velocities."""
