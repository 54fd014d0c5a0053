"""Majorization minimization: one loop, and the inner solvers of its convex subproblem."""
