"""Arrays in, probabilities out: cleaning, features, classifiers, recipes and model files."""
