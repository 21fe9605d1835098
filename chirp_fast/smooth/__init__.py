"""The smooth solver: the penalised fit of one pattern on a given support.

It knows no options and no search, and writes to none of its inputs.
"""
