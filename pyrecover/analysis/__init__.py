"""Questions asked of rules: structure, sensitivity, exact figures and simulation."""
