"""The published methods for several groups and for limits: the yardsticks of the default."""
