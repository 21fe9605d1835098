"""Help with the machine: BLAS threads, progress bars and safe writes."""
