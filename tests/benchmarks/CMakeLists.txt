# Benchmarks print measurements; they are never run as tests.
