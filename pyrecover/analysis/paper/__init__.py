"""The study in Kim (2007): its experiments, and a verdict on each of its claims."""
