"""The exact finish, in double precision: `newton` turns the users' aims, and `subproblem` solves for them."""
