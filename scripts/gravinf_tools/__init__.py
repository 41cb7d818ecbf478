"""What the tests, figures and benchmarks share: running gravinf, closed forms, and errors against them."""
