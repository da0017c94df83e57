"""Shapes that need no formula. Each is a leaf of one, and knows its own edges."""
