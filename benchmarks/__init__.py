"""Brink beside its peers. `make bench` runs every topic; `python -m benchmarks TOPIC` runs one."""
