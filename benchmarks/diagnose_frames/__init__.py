"""How often Diagnose names a bug from the depth dump or the screenshot of a real renderer."""
