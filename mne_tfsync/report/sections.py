"""The sections of a report, in their order."""

import warnings
from collections.abc import Callable
from typing import Any

import mne
import numpy as np

from ..connectivity.fourier import compute_coherence
from ..coupling.bicoherence import compute_bicoherence
from ..ica.fit import compute_ica_maps
from ..quality.checks import check_recording
from ..recording.filtering import high_pass
from ..recording.reader import Recording
from ..registry import analyses_with
from ..results.tables import html_table
from ..results.tfr import as_result
from ..results.windows import plot_topomaps, window
from ..spectral.band_power import compute_band_power
from ..spectral.spectrogram import compute_spectrogram
from ..tfr.activity import compute_activity
from ..tfr.plotting import plot_tfr
from ..tfr.transform import compute_tfr
from ..utils import use_log_level, warn
from ..viz.figures import get_axes
from .focus import Focus
from .page import Page
from .settings import N_SURROGATES, Settings

_SHADING = "Hatched cells lie near an edge, and grey ones in a gap."
_ICA_SECONDS = 300.0


def _settings(page: Page, s: Settings, focus: Focus) -> None:
    page.html("Settings used", html_table("", s.describe()))
    for message in s.warnings:
        warn(message)


def _checks(page: Page, s: Settings, focus: Focus) -> None:
    findings = check_recording(s.whole, picks=s.names, n_jobs=s.n_jobs)
    if len(findings):
        page.table("Findings", findings)
    else:
        page.text("Findings", "No fault of the recording was found.")


def _spectra(page: Page, s: Settings, focus: Focus) -> None:
    figure = focus.spectrum.plot(show=False)
    figure.axes[0].set_yscale("log")
    channel, freq = focus.rhythm
    page.figure(
        "Power spectra",
        figure,
        f"The clearest peak is at {freq:.3g} Hz, largest at {channel}.",
    )
    options: dict[str, Any] = s.fourier() | s.span | {"picks": s.names}
    with page.part("Band power on the head"):
        if not s.bands:
            raise ValueError(
                f"No standard band fits segments of {s.segment:.2g} s at this rate."
            )
        figure = compute_band_power(s.inst, s.bands, **options).plot_topomap(show=False)
        page.figure("Band power on the head", figure, "Each band has its own scale.")
    if not isinstance(s.whole, mne.io.BaseRaw):
        return
    recording = Recording(s.whole, s.names, **s.span)
    duration = (recording.stop - recording.start) / s.sfreq
    frame = float(np.clip(round(duration / 30), 2, 10) * max(1, duration // 5000))
    options |= {"segment": 2.0, "frame": frame}
    if duration < 2 * frame:
        page.text(
            "Spectra over time",
            f"Not computed: {duration:.2g} s holds fewer than two frames of 2 s.",
            "text-danger",
        )
        return
    with page.part("Spectrogram"):
        own: dict[str, Any] = options | {"picks": [channel], "fmax": s.fmax}
        spectra = compute_spectrogram(s.whole, fmin=0.5, **own)
        page.figure(
            "Spectrogram",
            plot_tfr(spectra, dB=True, show=False),
            f"Frames of {frame:g} s.",
        )
    with page.part("Chronospectrogram"):
        figure = compute_band_power(s.whole, s.bands or "sleep", **options).plot(
            show=False
        )
        page.figure(
            "Chronospectrogram",
            figure,
            f"Frames of {frame:g} s, under any annotations.",
        )


def _apply_baseline(activity: Any) -> str:
    """Take ratios to the time before the event, and say how."""
    change = "The powers are ratios to total power before 0 s."
    try:
        activity.apply_baseline((None, 0), "ratio", common=True, strict=True)
    except ValueError:
        with warnings.catch_warnings(action="ignore"):  # the caption says it
            activity.apply_baseline((None, 0), "ratio", common=True)
        change += (
            " That time is too short to keep the wavelets clear of the response, which "
            "therefore looks smaller than it is."
        )
    return change


def _time_frequency(page: Page, s: Settings, focus: Focus) -> None:
    channel, freq, time = focus.peak
    if time is not None:
        activity, change = focus.activity.copy(), "The powers have no baseline."
        if activity.valid[..., activity.times < 0].any(-1).all():
            change = _apply_baseline(activity)
        figure = activity.plot(
            channel, axes=get_axes(None, 2, 2, (5.4, 3.3))[1], show=False
        )
        caption = f"Phase locking is highest at {channel}, at {freq:.2g} Hz and "
        caption += f"{time * 1e3:.0f} ms."
        page.figure(
            "Evoked, total and induced activity, and ITC",
            figure,
            f"{caption} {change} {_SHADING}",
        )
    else:
        tfr = compute_tfr(s.inst, picks=[channel], output="amplitude", **s.wavelets())
        figure = plot_tfr(tfr, signal=s.inst, show=False)
        page.figure(
            "Wavelet amplitude",
            figure,
            f"The channel with the most {freq:.3g} Hz. {_SHADING}",
        )
    title = f"{'ITC' if s.by_trial else 'Amplitude'} on the head"
    with page.part(title):
        options: dict[str, Any] = (
            s.wavelets(focus.freqs) | focus.window | {"picks": s.names}
        )
        tfr = (
            compute_activity(s.inst, **options).itc
            if s.by_trial
            else compute_tfr(s.inst, output="amplitude", **options)
        )
        view = window(as_result(tfr), None, None, None, None)
        figure = plot_topomaps(
            view,
            None,
            None,
            (None, None),
            None,
            get_axes(None, size=(4.2, 4.4))[1],
            False,
        )
        page.figure(title, figure, "The mean of the valid cells about that peak.")


def _on_wavelets(method: str, inst: Any, **options: Any) -> Any:
    """Compute a pair measure, by whichever function the registry has for it."""
    return analyses_with(method)[0].function(inst, method=method, **options)


def _pair_map(page: Page, s: Settings, focus: Focus, method: str) -> dict[str, Any]:
    """Add one pair's map, and return the arguments for all pairs about the peak."""
    over = {"over": "trials" if s.by_trial else "time"}
    result = _on_wavelets(
        method,
        s.inst,
        pairs=[focus.pair],
        smoothing_cycles=s.smoothing,
        **over,
        **s.wavelets(),
    )
    where = "Across trials" if s.by_trial else f"Over {s.smoothing:g} cycles"
    page.figure(
        "One pair", result.plot(vlim=(0, 1), show=False), f"{where}. {_SHADING}"
    )
    options = over | s.wavelets(focus.freqs) | focus.window | {"smoothing_cycles": None}
    return options | {"picks": [n for n in s.names if n in (*s.paired, focus.peak[0])]}


def _phase_locking(page: Page, s: Settings, focus: Focus) -> None:
    options = _pair_map(page, s, focus, "plv")
    plv = _on_wavelets("plv", s.inst, n_surrogates=N_SURROGATES, rng=s.seed, **options)
    share: Any = plv.significant().reshape(len(plv.pairs), -1).any(1)
    figure = _on_wavelets("plv", s.inst, **options).plot_matrix(show=False)
    null = "trial shuffle" if s.by_trial else "circular shift"
    page.figure(
        "All pairs",
        figure,
        f"{share.sum()} of {len(share)} pairs are significant by {null}.",
    )
    with page.part("Links on the head"):
        figure, axes = get_axes(None, 1, 2, (5.0, 4.0))
        plv.plot_head(n_links=20, alpha=0.05, axes=axes[0], show=False)
        lagged = _on_wavelets("wpli", s.inst, **options)
        lagged.plot_head(n_links=20, axes=axes[1], show=False)
        page.figure(
            "Links on the head",
            figure,
            "Left, the 20 largest significant PLVs. One source reaches several "
            "sensors, so neighbours lock even with no interaction. Right, the 20 "
            "largest wPLIs, untested, which ignore such locking at zero lag.",
        )


def _coherence(page: Page, s: Settings, focus: Focus) -> None:
    options = _pair_map(page, s, focus, "coh")
    with page.part("One channel with all others"):
        figure = _on_wavelets("coh", s.inst, **options).plot_seed(
            focus.peak[0], show=False
        )
        page.figure("One channel with all others", figure, "The star marks the seed.")
    with page.part("Fourier coherence"):
        result = compute_coherence(
            s.inst, pairs=[focus.pair], fmin=0.5 / s.segment, fmax=s.fmax, **s.fourier()
        )
        count = result.n_observations.max()
        page.figure(
            "Fourier coherence",
            result.plot(vlim=(0, 1), show=False),
            f"Over {count} segments.",
        )


def _bicoherence(page: Page, s: Settings, focus: Focus) -> None:
    options: dict[str, Any] = s.fourier() | {
        "segment": min(1.0, s.segment),
        "fmax": min(s.fmax, 40),
    }
    result = compute_bicoherence(
        s.inst,
        picks=[focus.rhythm[0]],
        n_surrogates=N_SURROGATES,
        rng=s.seed,
        **options,
    )
    f1, f2 = result.freqs[
        list(np.unravel_index(np.nanargmax(result.data), result.shape)[1:])
    ]
    page.figure(
        "Bicoherence",
        result.plot(axes=get_axes(None, size=(6.2, 5.0))[1], show=False),
        f"Over {result.n_observations.max()} segments of {options['segment']:.2g} s, "
        f"with the Kim–Powers norm. It is largest at {f1:.3g} and {f2:.3g} Hz. "
        "Outlined cells are significant.",
    )


def _ica(page: Page, s: Settings, focus: Focus) -> None:
    if len(s.names) < 2:
        raise ValueError("ICA needs at least two channels, but there is one.")
    is_raw = isinstance(s.whole, mne.io.BaseRaw)
    with use_log_level("error"):
        data = (s.whole if is_raw else s.inst).copy()
        start = max(data.times[0], s.span["tmin"] or -np.inf)
        end = np.inf if s.span["tmax"] is None else s.span["tmax"]
        if is_raw:
            data.crop(start, min(data.times[-1], end, start + _ICA_SECONDS))
            high_pass(data.pick(s.names), 1)
        else:  # a short trial has no room for a long filter
            high_pass(data.load_data().pick(s.names), 1, "iir")
    decim = max(1, int(s.sfreq / 128))
    n_samples = len(data.times) * (1 if is_raw else len(data)) / decim
    max_components = min(20, int(np.sqrt(n_samples / 20)))
    if max_components < 2:
        raise ValueError(f"{n_samples:.0f} samples are too few for ICA.")
    n_components = max_components if max_components < len(s.names) - 1 else None
    maps = compute_ica_maps(
        data, n_components, decim=decim, n_jobs=s.n_jobs, rng=s.seed
    )
    with page.part("Component maps"):
        caption = (
            f"Extended Infomax by Picard, on {n_samples * decim / s.sfreq:.0f} s "
            "high-passed at 1 Hz. A star marks each peak."
        )
        page.figure("Component maps", maps.plot(show=False), caption)
    columns = [
        "component",
        "peak_channel",
        "explained_variance",
        "kurtosis",
        "eye_reason",
    ]
    page.table("Components", maps.to_data_frame()[columns])


SECTIONS: dict[str, Callable[[Page, Settings, Focus], None]] = {
    "Settings": _settings,
    "Recording checks": _checks,
    "Spectra": _spectra,
    "Time-frequency": _time_frequency,
    "Phase locking (PLV)": _phase_locking,
    "Wavelet coherence": _coherence,
    "Bicoherence": _bicoherence,
    "ICA maps": _ica,
}
