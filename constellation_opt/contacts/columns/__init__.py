"""What a table's columns mean: each row's names, time and window."""
