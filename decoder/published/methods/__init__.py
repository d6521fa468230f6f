"""The numerical methods that the published recipes are built from."""
