"""What every other part uses: checks of arguments, array types, logarithms, compiling, progress."""
