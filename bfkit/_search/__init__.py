"""The default method. `driver` takes one `Form` through the `stages`, towards one of the `goals`."""
