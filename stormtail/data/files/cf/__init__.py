"""The CF conventions, by which a NetCDF file gives its times, places and flags."""
