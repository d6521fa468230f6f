"""The works that the Methods can cite. Each is in docs/methods/bibliography.md too."""

#: By the short form that the text uses.
WORKS = {
    "Ablin et al. 2018": (
        "Ablin P, Cardoso J-F, Gramfort A (2018). Faster independent component analysis by "
        "preconditioning with Hessian approximations. IEEE Transactions on Signal Processing 66, "
        "4040–4049. doi:10.1109/TSP.2018.2844203"
    ),
    "Barachant et al. 2012": (
        "Barachant A, Bonnet S, Congedo M, Jutten C (2012). Multiclass brain–computer interface "
        "classification by Riemannian geometry. IEEE Transactions on Biomedical Engineering 59, "
        "920–928. doi:10.1109/TBME.2011.2172210"
    ),
    "Bell and Sejnowski 1995": (
        "Bell AJ, Sejnowski TJ (1995). An information-maximization approach to blind separation "
        "and blind deconvolution. Neural Computation 7, 1129–1159. doi:10.1162/neco.1995.7.6.1129"
    ),
    "Chen et al. 2010": (
        "Chen Y, Wiesel A, Eldar YC, Hero AO (2010). Shrinkage algorithms for MMSE covariance "
        "estimation. IEEE Transactions on Signal Processing 58, 5016–5029. "
        "doi:10.1109/TSP.2010.2053029"
    ),
    "Coifman and Lafon 2006": (
        "Coifman RR, Lafon S (2006). Diffusion maps. Applied and Computational Harmonic Analysis "
        "21, 5–30. doi:10.1016/j.acha.2006.04.006"
    ),
    "Georgopoulos et al. 1982": (
        "Georgopoulos AP, Kalaska JF, Caminiti R, Massey JT (1982). On the relations between the "
        "direction of two-dimensional arm movements and cell discharge in primate motor cortex. "
        "Journal of Neuroscience 2, 1527–1537. doi:10.1523/JNEUROSCI.02-11-01527.1982"
    ),
    "Gramfort et al. 2013": (
        "Gramfort A et al. (2013). MEG and EEG data analysis with MNE-Python. Frontiers in "
        "Neuroscience 7, 267. doi:10.3389/fnins.2013.00267"
    ),
    "Gratton et al. 1983": (
        "Gratton G, Coles MGH, Donchin E (1983). A new method for off-line removal of ocular "
        "artifact. Electroencephalography and Clinical Neurophysiology 55, 468–484. "
        "doi:10.1016/0013-4694(83)90135-9"
    ),
    "Greenhouse and Geisser 1959": (
        "Greenhouse SW, Geisser S (1959). On methods in the analysis of profile data. "
        "Psychometrika 24, 95–112. doi:10.1007/BF02289823"
    ),
    "Hammon et al. 2008": (
        "Hammon PS, Makeig S, Poizner H, Todorov E, de Sa VR (2008). Predicting reaching targets "
        "from human EEG. IEEE Signal Processing Magazine 25, 69–77. doi:10.1109/MSP.2008.4408443"
    ),
    "Haufe et al. 2014": (
        "Haufe S, Meinecke F, Görgen K, Dähne S, Haynes J-D, Blankertz B, Bießmann F (2014). On "
        "the interpretation of weight vectors of linear models in multivariate neuroimaging. "
        "NeuroImage 87, 96–110. doi:10.1016/j.neuroimage.2013.10.067"
    ),
    "Holm 1979": (
        "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6, 65–70."
    ),
    "Hyvärinen 1999": (
        "Hyvärinen A (1999). Fast and robust fixed-point algorithms for independent component "
        "analysis. IEEE Transactions on Neural Networks 10, 626–634. doi:10.1109/72.761722"
    ),
    "Iturralde et al. 2012": (
        "Iturralde PA, Patrone M, Lecumberry F, Fernández A (2012). Motor intention recognition in "
        "EEG: in pursuit of a relevant feature set. Iberoamerican Congress on Pattern "
        "Recognition."
    ),
    "Kieslich and Henninger 2017": (
        "Kieslich PJ, Henninger F (2017). Mousetrap: an integrated, open-source mouse-tracking "
        "package. Behavior Research Methods 49, 1652–1667. doi:10.3758/s13428-017-0900-z"
    ),
    "Kim 2020": (
        "Kim H (2020). Investigation on brain activity related to human intention of performing a "
        "reaching movement. Doctoral thesis, Tokyo Institute of Technology."
    ),
    "Keren et al. 2010": (
        "Keren AS, Yuval-Greenberg S, Deouell LY (2010). Saccadic spike potentials in gamma-band "
        "EEG: characterization, detection and suppression. NeuroImage 49, 2248–2263. "
        "doi:10.1016/j.neuroimage.2009.10.057"
    ),
    "Lee et al. 1999": (
        "Lee T-W, Girolami M, Sejnowski TJ (1999). Independent component analysis using an "
        "extended Infomax algorithm for mixed subgaussian and supergaussian sources. Neural "
        "Computation 11, 417–441. doi:10.1162/089976699300016719"
    ),
    "Li et al. 2012": (
        "Li J, Wang Y, Zhang L, Jung T-P (2012). Combining ERPs and EEG spectral features for "
        "decoding intended movement direction. IEEE Engineering in Medicine and Biology "
        "Conference."
    ),
    "Maris and Oostenveld 2007": (
        "Maris E, Oostenveld R (2007). Nonparametric statistical testing of EEG- and MEG-data. "
        "Journal of Neuroscience Methods 164, 177–190. doi:10.1016/j.jneumeth.2007.03.024"
    ),
    "Pedregosa et al. 2011": (
        "Pedregosa F et al. (2011). Scikit-learn: machine learning in Python. Journal of Machine "
        "Learning Research 12, 2825–2830."
    ),
    "Phipson and Smyth 2010": (
        "Phipson B, Smyth GK (2010). Permutation p-values should never be zero: calculating exact "
        "p-values when permutations are randomly drawn. Statistical Applications in Genetics and "
        "Molecular Biology 9, article 39. doi:10.2202/1544-6115.1585"
    ),
    "Uusitalo and Ilmoniemi 1997": (
        "Uusitalo MA, Ilmoniemi RJ (1997). Signal-space projection method for separating MEG or "
        "EEG into components. Medical & Biological Engineering & Computing 35, 135–140. "
        "doi:10.1007/BF02534144"
    ),
    "Welch 1947": (
        "Welch BL (1947). The generalization of “Student's” problem when several different "
        "population variances are involved. Biometrika 34, 28–35. doi:10.1093/biomet/34.1-2.28"
    ),
    "Wilcoxon 1945": (
        "Wilcoxon F (1945). Individual comparisons by ranking methods. Biometrics Bulletin 1, "
        "80–83. doi:10.2307/3001968"
    ),
    "Wilson 1927": (
        "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. "
        "Journal of the American Statistical Association 22, 209–212. "
        "doi:10.1080/01621459.1927.10502953"
    ),
    "Wolpert 1992": (
        "Wolpert DH (1992). Stacked generalization. Neural Networks 5, 241–259. "
        "doi:10.1016/S0893-6080(05)80023-1"
    ),
    "Zanini et al. 2018": (
        "Zanini P, Congedo M, Jutten C, Said S, Berthoumieu Y (2018). Transfer learning: a "
        "Riemannian geometry framework with applications to brain–computer interfaces. IEEE "
        "Transactions on Biomedical Engineering 65, 1107–1116. doi:10.1109/TBME.2017.2742541"
    ),
}


def cited_in(text: str) -> list[str]:
    """The works that `text` cites, as "(Holm 1979)" or as "Holm (1979)"."""
    plain = text.replace("(", "")
    return [work for short, work in WORKS.items() if short in plain]
