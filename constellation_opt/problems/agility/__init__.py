"""Where a satellite points during a contact, and how long it needs to turn."""
