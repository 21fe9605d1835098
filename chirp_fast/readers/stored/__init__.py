"""Files that store arrays of any shape: NumPy, MATLAB, HDF5, FITS and JSON."""
