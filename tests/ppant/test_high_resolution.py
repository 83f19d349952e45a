"""High resolution, scan windows and thiol forms. The positives are built here, from typed-in masses."""

from dataclasses import replace

import numpy as np
import pytest
from flag_checks import assert_unsafe
from pyteomics.mass import calculate_mass
from sklearn.pipeline import make_pipeline

from msml import InputError, Spectrum
from msml._core.flags import collect_flags
from msml.datasets import make_ppant_hcd_spectra, make_ppant_spectra
from msml.io import read_spectra
from msml.ppant import (
    PPantClassifier,
    PPantFeatures,
    PPantSpectrumDisplay,
    detect,
    detect_run,
    load_model,
    load_pretrained,
    ppant_ions,
    save_model,
)
from msml.ppant._chemistry.thiols import thiol_name, thiol_shifts
from msml.ppant._detect.domain import RunSample
from msml.ppant._detect.presets import suited_preset

MADE = make_ppant_hcd_spectra(0, 100, ppm_error=3, random_state=11)
HCD = [spectrum for spectrum, kind in zip(MADE.X, MADE.truth["kind"], strict=True) if kind != "lookalike"]
TRAP = make_ppant_spectra(0, 80, random_state=11).X


def with_peaks(spectrum, mz, heights):
    intensity = np.r_[spectrum.intensity, np.multiply(heights, spectrum.intensity.max())]
    return replace(spectrum, mz=np.r_[spectrum.mz, mz], intensity=intensity)


def in_window(spectrum, low, high):
    inside = (spectrum.mz >= low) & (spectrum.mz <= high)
    return replace(
        spectrum, mz=spectrum.mz[inside], intensity=spectrum.intensity[inside], scan_window=(low, high)
    )


def codes(function, *arguments):
    with collect_flags() as flags:
        function(*arguments)
    return [flag.code for flag in flags if flag.level == "unsafe"]


@pytest.mark.parametrize(("height", "least"), [(3, 0.97), (0.25, 0.85)])
@pytest.mark.parametrize("mz", [318.1482, 261.1267])
def test_the_ejected_ion_alone_is_found(mz, height, least):
    made = [with_peaks(spectrum, [mz], [height]) for spectrum in HCD if spectrum.scan_window[0] < 200]
    assert load_pretrained("high-resolution").predict(made).mean() >= least


def test_a_b_ion_of_the_same_formula_is_told_by_its_series():
    b2, b3, b4 = (calculate_mass(sequence=each, ion_type="b", charge=1) for each in ("SV", "SVM", "SVML"))
    plain = Spectrum([147.1128, 500.3, 700.4, 900.5], [60, 100, 80, 70], 700.0, 2, scan_window=(110, 2000))
    series = with_peaks(plain, [b2, b3 - 27.9949, b3, b4], [0.8, 0.2, 0.3, 0.2])
    assert load_pretrained("high-resolution").predict([with_peaks(plain, [b3], [0.3]), series]).tolist() == [
        1,
        0,
    ]


def test_fragments_are_found_at_the_ejected_ions_own_error():
    formulas = ["C13H23N3O4S", "C13H21N3O3S", "C8H13N3O2S", "C7H11NO2"]
    mz = np.array([calculate_mass(formula=each, charge=1) for each in formulas]) * (
        1 + 1e-6 * np.array([12, 14, 9, -5])
    )
    spectrum = Spectrum(mz, [100, 10, 100 / 10**1.25, 50], 900.0, 2, scan_window=(130, 2000))
    features = PPantFeatures(20, features=["fragments"])
    assert features.transform([spectrum])[0] == pytest.approx([0.6, 0, 0.5, 0, 0, 0])
    assert features.annotate(spectrum)["status"][-2:].tolist() == ["absent", "unobservable"]
    labels = [text.get_text() for text in PPantSpectrumDisplay.from_estimator(features, spectrum).ax_.texts]
    assert [label.partition("\n")[0] for label in labels] == ["216.082", "300.142", "Pant 318.152"]


def test_real_runs_stay_quiet(reference_data):
    """The model was trained on them; experiments/ppant_high_resolution.py leaves each out."""
    calls = []
    for run in ("mbr_test1.mzML.gz", "yeast.mzML.gz", "mouse_128.mgf"):
        spectra = read_spectra(reference_data / "ppant/hcd" / run)
        assert (
            suited_preset(replace(each, analyser=None) for each in spectra).preset.name == "high-resolution"
        )
        with collect_flags() as flags:
            calls += list(detect(spectra, load_pretrained("high-resolution"))["called"])
        assert flags == []
    assert np.mean(calls) <= 0.003


@pytest.mark.parametrize("window", [(200, 1200), (350, 1500), (400, 900)])
def test_false_positives_hold_in_any_scan_window(reference_data, window):
    spectra = [
        in_window(each, *window) for each in read_spectra(reference_data / "ppant/hcd/sliced_b6.mzML.gz")
    ]
    with collect_flags():
        assert load_pretrained().predict(spectra).sum() <= 2


def test_an_ion_that_only_a_narrow_window_hides_counts_as_absent():
    spectrum = Spectrum([500.0], [1.0], 933.5, 2, scan_window=(200, 1200))
    features = PPantFeatures(thiol="alkylated", features=["observable", "in_trap_range"], ions=["charged"])
    assert features.transform([spectrum]).tolist() == [[0] * 4 + [1] * 4]


def test_the_preset_comes_from_the_filters_then_the_peaks_then_the_instrument():
    def chosen(spectra, filters=None, instrument=None):
        named = zip(spectra, filters or [None] * len(spectra), strict=True)
        return suited_preset(replace(each, analyser=name, instrument=instrument) for each, name in named)

    assert chosen(HCD).preset.name == chosen(TRAP, ["FTMS"] * 80).preset.name == "high-resolution"
    assert chosen(TRAP, instrument="orbitrap").preset.name == "ion-trap"
    assert chosen(TRAP, instrument="time-of-flight").preset.name == "high-resolution"
    rounded = [replace(spectrum, mz=spectrum.mz.round(1)) for spectrum in HCD]
    assert chosen(rounded).preset.name == "ion-trap"
    empty = [Spectrum([300.0], [1.0], 500.0)]
    assert (
        chosen(empty * 600 + HCD).preset.name
        == chosen(empty, instrument="orbitrap").preset.name
        == "high-resolution"
    )
    assert not chosen(empty).is_known
    assert_unsafe(chosen(HCD, ["FTMS"] + ["ITMS"] * (len(HCD) - 1)).flags(), "ppant.mixed_analysers")


@pytest.mark.parametrize(
    ("preset", "spectra", "code"),
    [
        ("ion-trap", TRAP, None),
        ("high-resolution", HCD, None),
        ("ion-trap", HCD, "ppant.other_instrument"),
        ("high-resolution", TRAP, "ppant.other_instrument"),
        ("high-resolution", [replace(each, mz=each.mz * (1 + 25e-6)) for each in HCD], "ppant.miscalibrated"),
        ("ion-trap", [replace(each, activation="HCD") for each in TRAP], "ppant.other_activation"),
        ("ion-trap", [in_window(each, 400, 700) for each in TRAP], "ppant.ions_not_recorded"),
    ],
)
def test_a_run_unlike_the_training_is_flagged(preset, spectra, code):
    model = load_pretrained(preset)
    with collect_flags() as flags:
        detect(spectra, model, recalibrate=False)
    assert [flag.code for flag in flags] == codes(model.predict, spectra) == ([code] if code else [])
    if code:
        assert_unsafe(flags, code)


def test_a_saved_model_remembers_its_scan_windows(tmp_path):
    data = make_ppant_spectra(20, 40, random_state=0)
    wide = [replace(spectrum, scan_window=(100, 4000)) for spectrum in data.X]
    model = make_pipeline(PPantFeatures(), PPantClassifier(n_folds=0)).fit(wide, data.y)
    save_model(model, tmp_path / "model.json")
    narrow = [in_window(spectrum, 200, 1000) for spectrum in TRAP]
    with collect_flags() as flags:
        load_model(tmp_path / "model.json").predict(narrow)
    assert len(flags) == 1
    assert_unsafe(flags, "ppant.other_window")


def test_a_sample_spans_the_run():
    sample = RunSample()
    for first in range(0, 7000, 700):
        sample.add(list(range(first, first + 700)))
    assert sample.spectra == list(range(0, 7000, 8))


def test_each_hit_names_its_thiol_form():
    ejected = {
        "free": 261.1267,
        "alkylated": 318.1482,
        "NEM": 386.1744,
        "acetyl": 303.1373,
        "malonyl": 347.1271,
    }
    ejected["cargo +200.0000"] = 461.1267
    model = load_pretrained("high-resolution")
    model[0].set_params(thiol=["free", "iodoacetamide", "nem", "acyl", 200.0])
    plain = next(spectrum for spectrum in HCD if spectrum.scan_window[0] < 200)
    table = detect([with_peaks(plain, [mz], [2]) for mz in ejected.values()], model).sort_values("spectrum")
    assert table["called"].all()
    assert table["thiol"].tolist() == list(ejected)
    assert ppant_ions(2000, 2, "NEM")["pant"] == pytest.approx(ejected["NEM"], abs=1e-4)
    assert all(thiol_name(*thiol_shifts(name, 0)) == name for name in ejected)


def test_more_forms_raise_the_announced_rate_and_alike_ones_are_flagged():
    model = load_pretrained()
    with collect_flags() as flags:
        result = detect_run(TRAP, model, thiol="either,malonyl,hydroxybutyryl")
    assert result.expected_by_chance == pytest.approx(2 * model[1].target_fpr * len(TRAP))
    assert [flag.code for flag in flags] == ["ppant.forms_alike", "ppant.more_forms"]
    assert_unsafe(flags, "ppant.forms_alike")
    assert model[0].thiol == "either"


def test_detect_chooses_the_model_that_suits_the_spectra():
    data = make_ppant_hcd_spectra(40, 0, ejection=(1, 5), random_state=5)
    result = detect_run(iter(data.X))
    assert result.choices[["setting", "value"]].to_numpy().tolist() == [["preset", "high-resolution"]]
    assert len(result.hits) == detect(data.X)["called"].sum() >= 38


@pytest.mark.parametrize(
    ("thiol", "message"),
    [
        ("acetly", "did you mean 'acetyl'"),
        ("42,01", "with a point"),
        ([], "at least one"),
        (None, "a number"),
    ],
)
def test_bad_thiol_forms(thiol, message):
    with pytest.raises(InputError, match=message):
        PPantFeatures(thiol=thiol).fit([])


def test_the_simulator_covers_long_peptides_and_high_charges():
    truth = make_ppant_hcd_spectra(150, 0, random_state=0).truth
    assert set(truth["charge"]) == {2, 3, 4, 5}
    assert 50 < truth["peptide"].str.len().max() <= 60
