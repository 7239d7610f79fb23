"""Handing a plan to those who fly it: their own files, and what changed since an earlier plan."""
