"""What users get back, and its text, JSON and pictures."""
