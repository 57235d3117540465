"""The parts of `simulate` around its event loop."""
