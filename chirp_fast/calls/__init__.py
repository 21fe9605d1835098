"""Sound events and their contours, from spectrograms and by regression, with no optimiser."""
