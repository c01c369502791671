"""Hands a `Program` to OR-Tools: GLOP for linear programs, SCIP or CP-SAT for integer ones."""
