"""From what a pole must do to a pole that does it.

A dipole and a multipole differ in their objective (`flatness`, `purity`) and in their families of
shapes. The `optimiser`, the `model`, the `search`, the final `check` and the `result` serve both.
"""
