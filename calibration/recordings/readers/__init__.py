"""Trials from other programs' files. For a CSV file, in this order:

tables.py       text to named columns, by the layout that table_layout.py finds
text.py         columns to a `Recording`: which are times, which are channels
time_axis.py    the times to a rate, with the losses and pauses that lost_samples.py finds
triggers.py     markers from the columns that hold codes or text
markers.py      which target each marker stands for
onsets.py       when each trial begins, and how long it lasts
channels.py     which columns are electrodes, and their names and unit
cutting.py      the electrodes' samples at those times, as `Trials`

Other formats take the place of the first two steps, and one that holds epochs goes through
epochs.py. `recordings/reading.py` joins the steps. `evaluation/importing.py` then checks the
labels against the EEG, and stores the trials.
"""
