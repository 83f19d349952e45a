from contract import Case

from msml.datasets import make_ppant_hcd_spectra, make_ppant_spectra
from msml.ppant import BreakScorer, DiagnosticIonFeatures, PPantClassifier, PPantFeatures, PPantSearch

PEPTIDES = [("FFDLGGHSLLAVQLMSR", 8), ("GASDAESVLTR", 7), ("NFFAIGGHSLVAK", 9)]


def identified():
    return make_ppant_spectra(12, 0, peptides=PEPTIDES, thiol="alkylated", random_state=0)


def features():
    return Case(PPantFeatures(), make_ppant_spectra(10, 10, random_state=0).X, method="transform")


def diagnostic_ions():
    data = make_ppant_hcd_spectra(24, 24, thiol="alkylated", random_state=0)
    return Case(
        DiagnosticIonFeatures(neutral_losses=[97.977], n_discover=2), data.X, data.y, method="transform"
    )


def classifier():
    data = make_ppant_spectra(30, 210, random_state=0)
    X = PPantFeatures().set_output(transform="pandas").transform(data.X)
    return Case(PPantClassifier(target_fpr=0.02), X, data.y, method="decision_function")


def scorer():
    data = identified()
    y = [f"{row.peptide[: row.site]}[+397.1073]{row.peptide[row.site :]}" for row in data.truth.itertuples()]
    return Case(BreakScorer(), data.X, y, method="log_odds", method_takes_y=True)


def search():
    protein = "MK" + "".join(peptide for peptide, _ in PEPTIDES)
    return Case(
        PPantSearch(),
        identified().X,
        method="search",
        fit_params={"proteins": {"p": protein}},
        columns=["site", "score", "site_probability", "mh"],
    )


CASES = {
    "DiagnosticIonFeatures": diagnostic_ions,
    "PPantFeatures": features,
    "PPantClassifier": classifier,
    "BreakScorer": scorer,
    "PPantSearch": search,
}
