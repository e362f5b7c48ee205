"""What bare numbers mean: the grid, beta, the statistics, the columns and the sign.

These are functions of the numbers, of what the file states and of the caller's overrides. They
return their notes with their results, and know no format.
"""
