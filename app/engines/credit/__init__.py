"""From default probabilities to money: provisions, regulatory capital, and recoveries that fall in bad years."""
