"""Monte Carlo studies behind the figures in the docs. Run one as ``python -m studies.NAME``."""
