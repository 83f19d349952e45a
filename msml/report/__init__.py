"""The tables, summaries and HTML reports that the commands write. It has no public names."""
