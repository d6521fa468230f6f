"""Holding off the screen saver and sleep. Each hold ends with our process, however that ends."""
