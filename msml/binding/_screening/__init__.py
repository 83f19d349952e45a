"""A table of many titrations: how it is divided, and how its constants are ranked."""
