"""Methods that choose switches, such as which satellites or stations to use."""
