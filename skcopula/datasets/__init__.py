"""Generated data, and the firms published by Dalla Valle et al."""
