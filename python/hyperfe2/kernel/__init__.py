"""The binding of the Fortran kernel."""
