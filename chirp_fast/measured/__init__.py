"""Patterns as measured data have them: with envelopes, apertures, harmonics and bent phases."""
