"""NDI's Optotrak Certus, through its library or through First Principles' server."""
