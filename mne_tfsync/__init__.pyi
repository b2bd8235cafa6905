from . import simulation as simulation
from .utils import get_memory_limit as get_memory_limit
from .utils import set_memory_limit as set_memory_limit

__version__: str
from .recording.standardize import standardize_channels as standardize_channels
from .ica.fit import compute_ica_maps as compute_ica_maps
from .ica.maps import ICAMaps as ICAMaps
