"""The problem as the user states it and as the methods see it, and the results."""
