"""Each kind of result as JSON, as tables for people, as a page and as files.

A module here has a subclass of `Report` for each kind of result that a command gives.
"""
