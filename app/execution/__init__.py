"""Running an order: in a request, in a helper process or as a job, and again as a replay."""
