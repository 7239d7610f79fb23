"""What a single cell or header says: a number, a date, a unit."""
