"""The decoder in a session: predicting, retraining, and which model is in use."""
