"""Speed and memory, measured against other libraries: `python -m benchmarks [NAME...]`."""
