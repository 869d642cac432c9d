"""FEMM's magnetics models and its material library."""
