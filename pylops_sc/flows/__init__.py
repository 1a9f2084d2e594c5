"""Methods in sequence, each kept only if it helps. The arithmetic is the methods' own."""
