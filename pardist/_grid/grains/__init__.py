"""The grains of a polycrystal."""
