"""The strain that the laws see, and how their stress returns to the body. Knows no material."""
