"""The diagnostic ions of any labile modification: those that are known, and how to find others."""
