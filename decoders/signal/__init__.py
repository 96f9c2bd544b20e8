"""Preprocessing, filter bank, references, noise and linear algebra. It knows no decoder.

`scipy.signal` takes most of a second to import, so it is named in full and loads when first used.
"""
