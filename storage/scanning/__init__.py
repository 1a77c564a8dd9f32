"""Scanning a large edge list: bytes in, arrays out."""
