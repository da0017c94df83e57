"""From the files of other programs to bands: one reader a format, and merging."""
