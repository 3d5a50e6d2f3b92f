"""The page and the figures that `dgflow report` makes of a results folder."""
