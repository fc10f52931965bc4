"""What the simulators share: random streams, generated kernels, and walkers on threads."""
