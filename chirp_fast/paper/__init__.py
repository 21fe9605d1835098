"""The estimators of Grover, Kundu and Mitra, compiled. `chirp_fast.reference` has them in NumPy."""
