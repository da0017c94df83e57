"""Bands, directions and scattering. No files and no grid."""
