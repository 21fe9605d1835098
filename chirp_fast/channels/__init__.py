"""`fit_channels`: plain chirps that several signals or images share."""
