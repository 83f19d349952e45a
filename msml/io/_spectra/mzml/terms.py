"""The terms of the PSI-MS vocabulary (version 4.2.2) and the Unit Ontology that the reader acts on."""

from ..binary import Compression, Transform

MS_LEVEL, MS1_SPECTRUM, MSN_SPECTRUM = "MS:1000511", "MS:1000579", "MS:1000580"
CENTROID, PROFILE, CALIBRATION = "MS:1000127", "MS:1000128", "MS:1000928"
POLARITIES = {"MS:1000130": 1, "MS:1000129": -1}
# Light, not ions: PDA, electromagnetic radiation, emission and absorption spectra, and the wavelength array.
OPTICAL = {"MS:1000620", "MS:1000804", "MS:1000805", "MS:1000806", "MS:1000617"}

START_TIME, ELUTION_TIME = "MS:1000016", "MS:1000826"
WINDOW_LOW, WINDOW_HIGH = "MS:1000501", "MS:1000500"
FILTER, PRESET, FAIMS_VOLTAGE = "MS:1000512", "MS:1000616", "MS:1001581"
DRIFT_BIN = {"MS:1002476", "MS:1002815"}  # drift time, inverse reduced ion mobility
SECONDS = {
    **dict.fromkeys(("UO:0000029", "microsecond"), 1e-6),
    **dict.fromkeys(("UO:0000028", "millisecond"), 1e-3),
    **dict.fromkeys(("UO:0000010", "MS:1000039", "second"), 1.0),
    **dict.fromkeys(("UO:0000031", "MS:1000038", "minute"), 60.0),
    **dict.fromkeys(("UO:0000032", "hour"), 3600.0),
}

ISOLATION_TARGET, CHARGE, POSSIBLE_CHARGE = "MS:1000827", "MS:1000041", "MS:1000633"
ISOLATION_BELOW, ISOLATION_ABOVE, COLLISION_ENERGY = "MS:1000828", "MS:1000829", "MS:1000045"
NORMALISED_ENERGY = "MS:1000138"
SELECTED_MZ = ("MS:1000744", "MS:1002234", "MS:1000040")  # the last is plain "m/z", of early converters
# The short names are those of OpenMS, where it has one.
ACTIVATIONS = {
    "MS:1000133": "CID",
    "MS:1000134": "PD",
    "MS:1000135": "PSD",
    "MS:1000136": "SID",
    "MS:1000242": "BIRD",
    "MS:1000250": "ECD",
    "MS:1000262": "IMD",
    "MS:1000282": "SORI",
    "MS:1000422": "HCD",
    "MS:1000433": "LCID",
    "MS:1000435": "PHD",
    "MS:1000598": "ETD",
    "MS:1000599": "PQD",
    "MS:1001880": "INSOURCE",
    "MS:1002000": "LIFT",
    "MS:1002472": "TRAP",
    "MS:1002481": "HCID",
    "MS:1002631": "EThcD",
    "MS:1002678": "EThcD",
    "MS:1002679": "ETciD",
    "MS:1003182": "ETciD",
    "MS:1003246": "UVPD",
    "MS:1003247": "NETD",
    "MS:1003294": "EAD",
}

MZ_ARRAY, INTENSITY_ARRAY, NON_STANDARD_ARRAY = "MS:1000514", "MS:1000515", "MS:1000786"
# "ion mobility array" and its children.
MOBILITY_ARRAYS = {
    *("MS:1002893", "MS:1002477", "MS:1002816", "MS:1003006", "MS:1003007"),
    *("MS:1003008", "MS:1003153", "MS:1003154", "MS:1003155", "MS:1003156"),
}
DTYPES = {
    "MS:1000519": "<i4",
    "MS:1000520": "<f2",
    "MS:1000521": "<f4",
    "MS:1000522": "<i8",
    "MS:1000523": "<f8",
}
COMPRESSIONS: dict[str, tuple[Transform, Compression]] = {
    "MS:1000576": (None, None),
    "MS:1000574": (None, "zlib"),
    "MS:1003088": (None, "zlib"),  # after truncation, which needs no undoing
    "MS:1003780": (None, "zstd"),
    "MS:1003781": ("shuffle", "zstd"),
    "MS:1003782": ("dictionary", "zstd"),
    "MS:1002312": ("linear", None),
    "MS:1002313": ("pic", None),
    "MS:1002314": ("slof", None),
    "MS:1002746": ("linear", "zlib"),
    "MS:1002747": ("pic", "zlib"),
    "MS:1002748": ("slof", "zlib"),
    "MS:1003783": ("linear", "zstd"),
    "MS:1003784": ("pic", "zstd"),
    "MS:1003785": ("slof", "zstd"),
}
UNREAD_COMPRESSIONS = {
    "MS:1003089": "delta prediction",
    "MS:1003090": "linear prediction after truncation",
    "MS:1003826": "a coordinate grid",
}
