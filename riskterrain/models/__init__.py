"""Published equations as pure array functions, chosen by name from tables. SI units throughout."""
