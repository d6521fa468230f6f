"""From raw epochs to the EEG that a recipe sees: bad channels, reference, eyes, artifacts."""
