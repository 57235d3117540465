"""Pictures. Each `plot_` function draws on the given `ax`, or on a new one, and returns it."""

import lazy_loader

# The public names are listed in __init__.pyi. Each loads when it is first used, so that a command
# that draws nothing does not wait for Matplotlib.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
