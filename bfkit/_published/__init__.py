"""The paper's methods and the baselines, as the book teaches them."""
