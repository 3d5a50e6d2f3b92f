"""Heat, and the ice that it leaves, as a process."""
