"""The `zonal` family: platforms that share no equation with `simulator.plant`, kept back for scoring.

`family` draws what happens in a run, and `run` turns that into readings. Every signal is an array with one value for
each second of the whole run. Figures with no source are assumptions.
"""
