"""The kernels of the default method. `descent` takes its steps, on the terms in `constraints`."""
