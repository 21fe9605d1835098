"""Sound and radio recordings."""
