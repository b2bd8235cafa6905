from . import simulation as simulation
from .utils import get_memory_limit as get_memory_limit
from .utils import set_memory_limit as set_memory_limit

__version__: str
from .recording.standardize import standardize_channels as standardize_channels
from .ica.fit import compute_ica_maps as compute_ica_maps
from .ica.maps import ICAMaps as ICAMaps
from .qeeg.checks import check_recording as check_recording
from .qeeg.hypnogram import read_hypnogram as read_hypnogram
from .qeeg.skew import correct_channel_skew as correct_channel_skew
from .qeeg.sleep_onset import find_sleep_onset as find_sleep_onset
from .qeeg.spikes import annotate_spikes as annotate_spikes
