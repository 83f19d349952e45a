"""From a table of measurements to checked uptake curves."""
