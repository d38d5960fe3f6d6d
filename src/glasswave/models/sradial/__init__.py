"""The S-radial implicative fuzzy system.

`head` is the model. `guha` tests hypotheses, `structure` makes rules of them, and `coherence` bounds the consequents.
`preselection` finds inputs that complement each other, and `reading` follows the rules as they are printed.
"""
