"""Standard input and output, pipes, and disks that fill up."""


from processes import TEXSYN

FIELD = [*TEXSYN, "simulate", "markov", "--seed", 1]
