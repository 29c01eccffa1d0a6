"""From bytes to labelled tables: one reader for each format, which knows nothing of the other files."""
