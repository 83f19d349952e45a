"""The literature that the Methods paragraphs cite."""

from .. import __version__

MSML = f"msml {__version__}"

# By the words with which a paragraph cites them.
_REFERENCES = {
    "Akiba et al., 2019": "Akiba T, Sano S, Yanase T, Ohta T, Koyama M (2019). Optuna: a next-generation "
    "hyperparameter optimization framework. Proc. 25th ACM SIGKDD Conference, 2623–2631. doi:10.1145/3292500.3330701",
    "Bai et al., 1993": "Bai Y, Milne JS, Mayne L, Englander SW (1993). Primary structure effects on peptide group "
    "hydrogen exchange. Proteins 17, 75–86. doi:10.1002/prot.340170110",
    "Benjamini and Hochberg, 1995": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a "
    "practical and powerful approach to multiple testing. J. R. Stat. Soc. B 57, 289–300. "
    "doi:10.1111/j.2517-6161.1995.tb02031.x",
    "Elias and Gygi, 2007": "Elias JE, Gygi SP (2007). Target-decoy search strategy for increased confidence in "
    "large-scale protein identifications by mass spectrometry. Nat. Methods 4, 207–214. doi:10.1038/nmeth1019",
    "Käll et al., 2007": "Käll L, Canterbury JD, Weston J, Noble WS, MacCoss MJ (2007). Semi-supervised learning for "
    "peptide identification from shotgun proteomics datasets. Nat. Methods 4, 923–925. doi:10.1038/nmeth1113",
    "Keppel and Weis, 2015": "Keppel TR, Weis DD (2015). Mapping residual structure in intrinsically disordered "
    "proteins at residue resolution using millisecond hydrogen/deuterium exchange and residue averaging. "
    "J. Am. Soc. Mass Spectrom. 26, 547–554. doi:10.1007/s13361-014-1033-6",
    "Masson et al., 2019": "Masson GR, Burke JE, Ahn NG, et al. (2019). Recommendations for performing, interpreting "
    "and reporting hydrogen deuterium exchange mass spectrometry (HDX-MS) experiments. Nat. Methods 16, 595–602. "
    "doi:10.1038/s41592-019-0459-y",
    "Meier et al., 2011": "Meier JL, Patel AD, Niessen S, et al. (2011). Practical 4′-phosphopantetheine active site "
    "discovery from proteomic samples. J. Proteome Res. 10, 320–329. doi:10.1021/pr100953b",
    "Monod et al., 1965": "Monod J, Wyman J, Changeux JP (1965). On the nature of allosteric transitions: a plausible "
    "model. J. Mol. Biol. 12, 88–118. doi:10.1016/S0022-2836(65)80285-6",
    "Nadeau and Bengio, 2003": "Nadeau C, Bengio Y (2003). Inference for the generalization error. Mach. Learn. 52, "
    "239–281. doi:10.1023/A:1024068626366",
    "Shimon et al., 2010": "Shimon L, Sharon M, Horovitz A (2010). A method for removing effects of nonspecific "
    "binding on the distribution of binding stoichiometries: application to mass spectroscopy data. "
    "Biophys. J. 99, 1645–1649. doi:10.1016/j.bpj.2010.06.062",
    "Stengel et al., 2012": "Stengel F, Baldwin AJ, Bush MF, et al. (2012). Dissecting heterogeneous molecular "
    "chaperone complexes using a mass spectrum deconvolution approach. Chem. Biol. 19, 599–607. "
    "doi:10.1016/j.chembiol.2012.04.007",
    "Wendt et al., 2003": "Wendt S, McCombie G, Daniel J, Kienhöfer A, Hilvert D, Zenobi R (2003). Quantitative "
    "evaluation of noncovalent chorismate mutase-inhibitor binding by ESI-MS. J. Am. Soc. Mass Spectrom. 14, "
    "1470–1476.",
}


def references(text: str) -> list[str]:
    """The full references of all that ``text`` cites."""
    return [reference for citation, reference in _REFERENCES.items() if citation in text]
