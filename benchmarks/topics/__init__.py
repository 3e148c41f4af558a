"""One module a topic. Each has `cases()`, which yields `benchmarks.harness.Case` objects."""
