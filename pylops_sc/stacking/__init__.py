"""CMPs, moveout, the stack, and the velocities that they need."""
