"""Pictures, made from results alone."""
