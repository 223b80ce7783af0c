"""Eyes: bit patterns, pulse responses, equalisers, and the opening that they leave."""
