"""g as the least, or the greatest, of a few smooth pieces: a system that the model does not show.

Each call belongs to one piece, which equals g there. Every other piece is only known to lie beyond
g at that call. So a kink, a cliff or a jump costs no roughness, and each piece has its own scale.
"""
