"""Closed-form models. They never use the finite element code, so agreement with it is evidence."""
