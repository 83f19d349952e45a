"""The content of a model file that holds any detector, with spectra to test it on."""

from dataclasses import replace

import numpy as np
import sklearn

from ..._core.errors import InputError
from ..._core.model_file import Content, stored_array
from ..._core.spectrum import Spectrum
from .._detect.detector import Detector
from .custom_classifier import reproducing
from .objects import decode, encode

_N_PROBES = 16


def detector_content(detector: Detector) -> Content:
    """What `restore_detector` takes. It is tried at once, so that no file is written that will not load."""
    probes = _probes(detector)
    content = {
        "scikit-learn": sklearn.__version__,
        "model": encode(detector.model),
        "probes": [[each.precursor_mz, each.mz, each.intensity] for each in probes],
        "outputs": detector.scores(probes)[0],
    }
    try:
        restore_detector(content)
    except (LookupError, TypeError, ValueError) as error:
        raise InputError(f"a model file cannot hold this {type(detector.model).__name__}: {error}") from None
    return content


def restore_detector(content: Content) -> object:
    """The model, or a ValueError if it no longer scores as it did."""
    probes = [Spectrum(mz, intensity, precursor, charge=2) for precursor, mz, intensity in content["probes"]]
    with reproducing(stored_array(content["outputs"], len(probes)), content["scikit-learn"]) as check:
        model = decode(content["model"])
        check(Detector(model).scores(probes)[0])
    return model


def _probes(detector: Detector) -> list[Spectrum]:
    """Random peaks, among which some of the detector's own ions stand."""
    rng, probes = np.random.default_rng(0), []
    for precursor in rng.uniform(600, 1100, _N_PROBES).round(3).tolist():
        noise = Spectrum(rng.uniform(120, 1500, 8), np.ones(8), precursor, charge=2)
        ions = detector.features._match([noise]).expected[0]
        mz = np.r_[noise.mz, ions[rng.random(ions.size) < 0.5]]
        mz = mz[np.isfinite(mz)].round(4)
        probes.append(replace(noise, mz=mz, intensity=rng.uniform(1, 100, mz.size).round()))
    return probes
