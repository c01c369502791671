"""The bounding layer: proves a bound, finds plans, and shrinks what is left for OR-Tools.

It reads the formulation's matrix and nothing else of the model, so a new linear rule needs no
change here. `docs/solver.md` explains the method.
"""
