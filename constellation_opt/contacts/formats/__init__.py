"""The layouts that other programs write, and telling them apart."""
