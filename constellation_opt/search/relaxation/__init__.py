"""The Lagrangian relaxation: stations as chains, and the other rows as prices."""
