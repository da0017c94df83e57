"""Refine a case until its answers have error bars that meet a tolerance."""
