"""Readers of element sets and of sites."""
