"""Plain chirps in a signal that was sampled at any times."""
