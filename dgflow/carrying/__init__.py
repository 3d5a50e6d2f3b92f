"""What solutes and heat share: the volumes that carry them, their sources and their readings."""
