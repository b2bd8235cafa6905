"""
Quick start
===========

What can I get from one recording? This tutorial goes from an MNE ``Raw`` to the five
main results: band power, event-related activity, phase locking, bicoherence and ICA
maps.

The recording is **simulated**, so nothing is downloaded and the right answers are
known. To use your own, replace it with ``mne.io.read_raw(...)``.
"""

# %%
# A recording
# -----------
# It has 19 channels, an occipital 10 Hz rhythm, blinks, and a stimulus about every 2 s.

import tempfile
from pathlib import Path

import mne
import numpy as np

import mne_tfsync as tfs

mne.set_log_level("warning")
# sphinx_gallery_thumbnail_number = 3

raw = tfs.simulation.simulate_recording(duration=120, rng=0)
print(raw.annotations.count())

# %%
# Where is each rhythm?
# ---------------------
# Each head is one band, with its own colour scale. Alpha lies at the back, and the
# blinks put delta at the front.

power = tfs.compute_band_power(raw)
figure = power.plot_topomap()

# %%
# What follows the stimulus?
# --------------------------
# The 6 Hz response at 0.3 s has the same phase in every trial, so it shows in evoked
# power and in inter-trial coherence (ITC). The 28 Hz burst at 0.6 s has a new phase in
# each trial, so it shows in induced power, as does the slow background. Total power
# holds it all. The shaded cells are too near the ends of the epoch to trust, and the
# package's averages and tests leave them out.

epochs = mne.Epochs(raw, tmin=-0.8, tmax=1.5, baseline=None, preload=True)
freqs = np.arange(4.0, 41.0)
activity = tfs.compute_activity(epochs, freqs, n_cycles=freqs / 2, decim=4)
figure = activity.plot(["Fz", "Cz"])

# %%
# Each of the four maps is an ordinary MNE object, with all of MNE's methods.

print(type(activity.induced))

# %%
# Which electrodes keep in step?
# ------------------------------
# The phase-locking value (PLV) is 1 if two channels have the same phase difference in
# every trial. Here it is tested against 200 shuffles of the trials. The outline marks
# the cells that pass, corrected for the whole map: the 28 Hz burst that Fz and Pz
# share. The patch at 6 Hz does not pass, because the stimulus alone explains it.

plv = tfs.compute_plv(
    epochs,
    freqs,
    n_cycles=freqs / 2,
    pairs=[("Fz", "Pz")],
    decim=4,
    n_surrogates=200,
    rng=0,
)
figure = plv.plot(("Fz", "Pz"))

# %%
# Which frequencies are coupled?
# ------------------------------
# Bicoherence at (f1, f2) is high if the phase at f1 + f2 follows the sum of the other
# two. The peak at (10, 10) Hz says that 20 Hz at O1 is a harmonic of the alpha rhythm,
# and not a rhythm of its own.

bicoherence = tfs.compute_bicoherence(raw, fmax=40, picks="O1")
figure = bicoherence.plot("O1")

# %%
# Which sources make up the recording?
# ------------------------------------
# Each map shows how one independent component reaches the electrodes, with a star at
# its peak. The blinks come out as one frontal component, which is flagged as the eyes.

maps = tfs.compute_ica_maps(raw, 4, rng=0)
figure = maps.plot()

# %%
# Keep the results
# ----------------
# Every result gives a tidy table in SI units, and saves itself with its settings.

print(power.to_data_frame().head())

with tempfile.TemporaryDirectory() as folder:
    plv.save(Path(folder, "plv.h5"))
    print(tfs.read_result(Path(folder, "plv.h5")))

# %%
# Next, :doc:`/measures` helps you choose a measure, and :doc:`/cli` puts the analyses
# of a file on one HTML page.
