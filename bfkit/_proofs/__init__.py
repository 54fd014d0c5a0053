"""The certificate, the relaxation that finds its weights, and branch and bound."""
