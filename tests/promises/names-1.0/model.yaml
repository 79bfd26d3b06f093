# Every number is invented.
version: 1
name: small-module
barriers: {shutoff: no}
nodes:
  corrosion: {table: 0.001, assumption: Invented.}
  impact: {table: 0.0001, assumption: Invented.}
  release:
    noisy_or: {causes: {corrosion: 0.1, impact: 0.5}}
    assumption: Invented.
  shutoff:
    parents: [release]
    table: {yes: 0.9, no: 0}
    assumption: Invented.
  outcome:
    states: [continuous, brief, none]
    parents: [release, shutoff]
    table:
      yes, no: [1, 0, 0]
      yes, yes: [0, 1, 0]
      otherwise: [0, 0, 1]
    assumption: Invented.
