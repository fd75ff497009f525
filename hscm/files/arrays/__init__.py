"""The arrays of NumPy, MATLAB and HDF5 files, and what their axes mean."""
