"""From a stack to an image: migration, and time to depth."""
