"""Files between their arrival and the decision to keep them."""
