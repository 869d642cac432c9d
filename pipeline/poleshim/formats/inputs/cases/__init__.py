"""Case files, and the models and drawings that are turned into them."""
