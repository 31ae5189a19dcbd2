"""Tail risk: from a file of losses, prices or flows to an estimate that can be defended.

A *loss* is larger when worse. The *shape* is positive for a heavy tail. A *level* is a number such
as 0.99. An exceedance lies strictly above the threshold. Results come in the caller's units.

The public names are those in ``__init__.pyi``. Each loads on first use, which keeps start-up quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
