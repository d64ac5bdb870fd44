"""One module a calculation, from request to result, and the runner that records them."""
