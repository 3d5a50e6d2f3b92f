"""What all processes share: the formula of a step, and the forms in which they report."""
