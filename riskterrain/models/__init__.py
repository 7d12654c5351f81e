"""Published equations as pure array functions, in SI units but for angles, which are in degrees.

Each takes the numbers of its equation. `chain` hands them those of a scenario. docs/models.md lists the sources.
"""
