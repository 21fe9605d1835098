"""How many plain chirps the data hold, and which slow variation is lighting."""
