"""The public Python interface. `stormtail.__all__` lists what users can count on."""
