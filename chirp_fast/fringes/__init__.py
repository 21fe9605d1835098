"""The front for images: fringes, rings and particles. Start at `front`."""
