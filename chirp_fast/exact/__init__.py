"""The exact solver: plain chirps at the Cramér-Rao bound, with their count and covariance."""
