"""The decoders of the papers, and the building blocks they are made of."""
