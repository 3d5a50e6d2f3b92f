"""Tables of text: series in time, and a soil's curves."""
