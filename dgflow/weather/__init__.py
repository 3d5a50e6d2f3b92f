"""What the air gives and asks for: rain, and evapotranspiration."""
