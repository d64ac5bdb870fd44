"""The two ways to reach Brink. Both speak the API's JSON, so all that is built on them is shared."""
