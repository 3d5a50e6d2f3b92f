"""Solutes, and the age of water, as a process."""
