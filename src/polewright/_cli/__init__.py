"""The command: parse, call the library, print.

The library is imported inside each command, so that `--help` need not load NumPy.
"""
