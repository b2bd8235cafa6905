"""scikit-learn transformers that turn each epoch into one row of features."""

from .features import BandPowerFeatures, BicoherenceFeatures, ConnectivityFeatures

__all__ = ["BandPowerFeatures", "BicoherenceFeatures", "ConnectivityFeatures"]
