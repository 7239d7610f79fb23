"""The only code that may make a `Proof`, which `make lint` enforces.

A bound must come from a relaxation: a problem that admits every schedule, at no more than its
cost. The heuristics work on restrictions, such as a program with some variables fixed, and both
are plain `Program`s. So nothing here takes a program from its caller. Each type starts from the
incumbent's own program, and has only operations that loosen it or keep its least cost.
"""
