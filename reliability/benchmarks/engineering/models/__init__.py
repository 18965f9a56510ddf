"""The models of the engineering problems. Failure is a margin of zero or less.

Every argument is a number, or an array (n,) over points. A function named ``*_responses`` returns
what a solver would; a response with k elements has the shape (k,), or (n, k). Where a model clips a
value, it does so to stay defined far out in the tails.
"""
