"""The probability cube and its two reductions. Arrays in, arrays out; it knows no map."""
