"""Benchmarks, one a module. Each has `add_arguments(parser)` and `run(arguments, scratch)`, and prints Markdown."""
