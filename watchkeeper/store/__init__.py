"""The state directory: a journal of all that the core was given, what it said, and the outbox, in one SQLite file.

Each commit lands whole in `recent`. Every so often those commits are sealed into an *epoch*: one compressed `series`
for each installation, and a checkpoint of the core. A restart loads the last checkpoint and feeds it `recent` again.
"""
