"""One module for each kind of study. Its class `Study` is what the stages run."""
