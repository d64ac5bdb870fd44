"""The workbench: pages for analysts at `/ui`, on the same runner and records as the API."""
