"""Which methods run, in what order and for how long."""
