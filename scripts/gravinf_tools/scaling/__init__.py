"""Scaling series: running them, and their tables and plots."""
