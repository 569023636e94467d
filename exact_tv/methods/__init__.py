"""One module or folder a method. None imports another's internals.

A method is a generator `(pair, goal, effort) -> Iterator[Bounds]`. Everything it yields is proved,
and is on the quantity that the goal names. The caller keeps the best and stops reading once the width
fits, so a method yields a cheap bound early and goes on tightening. When it can do no better within
its limits it raises `OutOfReach`, with the cause and the way out. It is never given D = 0 or D = 1.
"""
