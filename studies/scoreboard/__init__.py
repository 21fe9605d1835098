"""How often `fit`, `locate` and `demodulate` are right, on drawn scenes and real files.

Run ``python -m studies.scoreboard --help``. `kinds` has the rows, and `trial` gets one draw back.
Nothing is imported here, so that a worker can first choose whose `chirp_fast` it loads.
"""
