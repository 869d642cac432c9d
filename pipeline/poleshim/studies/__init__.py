"""One module for each kind of study. It defines one subclass of `BaseStudy`, which the stages run.

A study file's `kind` is the module's name, with hyphens for its underscores.
"""
