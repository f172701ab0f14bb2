"""The methods paragraph, which users paste into papers. It says only what was run."""

from collections.abc import Iterator
from typing import NamedTuple

from .._study.covariates import DEPTH
from .._study.preparation import describe_recipe
from .._version import __version__
from ..panel._training import FOLDS
from ..stats._pooling import FEWEST_TO_BORROW_FROM
from ._analysis import Analysis
from ._findings import ChosenPanel, FeatureTests
from ._prediction import Prediction

JRSS = "Journal of the Royal Statistical Society B"


class Source(NamedTuple):
    """A paper in the page's list of references."""

    authors: str
    title: str
    journal: str
    volume_and_page: str


# The keys are the words with which the paragraph cites each source. A source is listed only if its
# key is in the text.
SOURCES = {
    "Aitchison 1982": Source(
        "Aitchison, J. (1982)", "The statistical analysis of compositional data", JRSS, "44, 139"
    ),
    "Anders and Huber 2010": Source(
        "Anders, S. and Huber, W. (2010)",
        "Differential expression analysis for sequence count data",
        "Genome Biology",
        "11, R106",
    ),
    "Bell and McCaffrey 2002": Source(
        "Bell, R. M. and McCaffrey, D. F. (2002)",
        "Bias reduction in standard errors for linear regression with multi-stage samples",
        "Survey Methodology",
        "28, 169",
    ),
    "Benjamini and Hochberg 1995": Source(
        "Benjamini, Y. and Hochberg, Y. (1995)",
        "Controlling the false discovery rate",
        JRSS,
        "57, 289",
    ),
    "DerSimonian and Laird 1986": Source(
        "DerSimonian, R. and Laird, N. (1986)",
        "Meta-analysis in clinical trials",
        "Controlled Clinical Trials",
        "7, 177",
    ),
    "Knapp and Hartung 2003": Source(
        "Knapp, G. and Hartung, J. (2003)",
        "Improved tests for a random effects meta-regression with a single covariate",
        "Statistics in Medicine",
        "22, 2693",
    ),
    "Kursa 2021": Source(
        "Kursa, M. B. (2021)",
        "Praznik: High performance information-based feature selection",
        "SoftwareX",
        "16, 100819",
    ),
    "Kursa 2022": Source(
        "Kursa, M. B. (2022)",
        "Kendall transformation brings a robust categorical representation of ordinal data",
        "Scientific Reports",
        "12, 8341",
    ),
    "Matthews et al. 1990": Source(
        "Matthews, J. N. S., Altman, D. G., Campbell, M. J. and Royston, P. (1990)",
        "Analysis of serial measurements in medical research",
        "BMJ",
        "300, 230",
    ),
    "Shah and Samworth 2013": Source(
        "Shah, R. D. and Samworth, R. J. (2013)",
        "Variable selection with error control: another look at stability selection",
        JRSS,
        "75, 55",
    ),
    "Smyth 2004": Source(
        "Smyth, G. K. (2004)",
        "Linear models and empirical Bayes methods for assessing differential expression in "
        "microarray experiments",
        "Statistical Applications in Genetics and Molecular Biology",
        "3, article 3",
    ),
    "Zhou and Wright 2015": Source(
        "Zhou, Y.-H. and Wright, F. A. (2015)",
        "Hypothesis testing at the extremes: fast and robust association for high-throughput data",
        "Biostatistics",
        "16, 611",
    ),
}
# These are the citations that follow each method of normalising.
NORMALIZING = {"total": "", "median_ratio": " (Anders and Huber 2010)", "clr": " (Aitchison 1982)"}


class Methods(NamedTuple):
    """The methods paragraph, with the sources that it cites."""

    text: str
    sources: list[Source]


def listed(names: list[str]) -> str:
    """Joins names as in "a, b and c"."""
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def describe_methods(
    analysis: Analysis,
    tests: FeatureTests | None,
    chosen: ChosenPanel | None,
    prediction: Prediction | None,
    other_checks: list[str],
) -> Methods:
    """Writes the methods paragraph, from the parts of the report that were made.

    `other_checks` names the tables of "cohorts" and "validation", if they were made.
    """
    sentences = [
        f"The analysis used kendall_cy {__version__}, which compares samples by their order alone "
        "(Kursa 2022).",
        *_preparation(analysis),
    ]
    if tests:
        sentences += _tests(analysis, tests)
    if chosen:
        sentences += _panel(analysis, chosen)
    if prediction:
        sentences += _cross_validation(analysis)
    if "cohorts" in other_checks:
        sentences.append("Each cohort was also predicted by a panel made from the others alone.")
    if "validation" in other_checks:
        sentences.append("The final panel was applied to outside samples, ranked among themselves.")
    text = " ".join(sentences)
    return Methods(text, [source for citation, source in SOURCES.items() if citation in text])


def _preparation(analysis: Analysis) -> Iterator[str]:
    """Yields the sentences on how the data were filtered, normalised and ranked."""
    study, settings = analysis.study, analysis.settings
    if study.is_kept is not None:
        yield f"{(~study.is_kept).sum():,} samples that lacked a covariate were left out."
    elif settings["drop_incomplete"]:  # A file's reader has left them out already.
        yield "Any samples that lacked a covariate were left out."
    if study.recipe is not None:
        yield f"To normalise, {describe_recipe(study.recipe)}{NORMALIZING[study.recipe.method]}."
    if settings["min_prevalence"]:
        share = f"{100 * settings['min_prevalence']:g}%"
        yield f"Features that under {share} of the samples had were then left out."
    if study.batches.count > 1:
        yield f"Values were ranked only within {analysis.batches_word}."


def _tests(analysis: Analysis, tests: FeatureTests) -> Iterator[str]:
    """Yields the sentences on how each feature was tested."""
    study, outcome, settings = analysis.study, analysis.outcome, analysis.settings
    if analysis.is_over_time:
        yield (
            "For each feature, each group's visits were summed up as the slope of its normal "
            "scores on time, less the course that all the groups shared (Matthews et al. 1990). "
            f"Those slopes were regressed on {outcome.name}."
        )
    else:
        where = " in each cohort" if analysis.is_pooled else ""
        yield f"Each feature was tested against {outcome.name}{where} by a regression of ranks."
    if outcome.kind == "many classes":
        yield f"Each class was compared with {analysis.compared_with}."
    if outcome.kind == "survival":
        yield "A censored time had its expected rank."
    if study.groups is not None and not analysis.is_over_time:
        yield "Each group of samples counted once."
    if study.covariates:
        yield f"The tests were adjusted for {listed(study.covariates.names)}."
        if DEPTH in study.covariates.names:
            yield "The depth was adjusted for because deeper samples have fewer zeros."
    yield (
        "A two-sided p-value was that of a permutation test, exact or from its first four moments "
        "(Zhou and Wright 2015), or that of a t-test with a robust variance (Bell and McCaffrey "
        "2002) where that applied and was larger."
    )
    if tests.by_cohort is not None:
        yield from _pooling(analysis, tests)
    yield "The p-values were corrected for the false discovery rate (Benjamini and Hochberg 1995)."
    if "log2_fold_change" in tests.table:
        how = "ratios of the classes' medians"
        if settings["log_base"]:
            how = "found from the difference between the classes' median logarithms"
        within = ", averaged over batches" if study.batches.count > 1 else ""
        yield f"Fold changes were {how}{within}, without adjustment."
    if settings["permutations"]:
        matched = ", within sets of samples matched on the covariates" if study.covariates else ""
        yield (
            f"Further p-values came from the mutual information in {settings['permutations']:,} "
            f"permutations of the target{matched}."
        )


def _pooling(analysis: Analysis, tests: FeatureTests) -> Iterator[str]:
    """Yields the sentences on how the cohorts' effects were pooled."""
    assert tests.by_cohort is not None
    purpose = "The cohorts were" if analysis.is_pooled else "For the forest plot, cohorts were"
    if analysis.settings["pooling"] == "fixed":
        yield f"{purpose} pooled with fixed effects, each weighed by the precision of its design."
        return
    yield (
        f"{purpose} pooled with random effects (DerSimonian and Laird 1986), with a t-test on "
        "their scatter whose variance was never less than the usual one (Knapp and Hartung 2003)."
    )
    if (tests.by_cohort["cohorts"] > 1).sum() >= FEWEST_TO_BORROW_FROM:
        yield "Each feature's scatter was moderated by that of the others (after Smyth 2004)."


def _panel(analysis: Analysis, chosen: ChosenPanel) -> Iterator[str]:
    """Yields the sentences on how the panel was chosen and fitted."""
    training, settings = analysis.training, analysis.settings
    assert training is not None
    how = "forward rank selection (FRS), which is forward selection on ranks with a ridge penalty"
    if training.method != "FRS":
        how = f"{training.method} (Kursa 2021)"
    yield f"The panel was chosen by {how}."
    if forced := chosen.panel.features[: len(training.request.include)]:
        yield f"It was made to take {listed(analysis.names.shown(forced))} first."
    if covariates := training.study.covariates:
        sets = "" if training.method == "FRS" else ", in the selection by sets matched on them"
        yield f"Its features were chosen and weighed given {listed(covariates.names)}{sets}."
    if settings["use_gaps"]:
        yield "A feature could also be chosen for where it was missing."
    if settings["ties"] != "keep":
        yield "In the selection, ties were jittered or taken as missing, as the command says."
    model = "linear discriminant with a ridge" if analysis.outcome.classes else "ridge regression"
    tuned = "ridge and the number of features were" if training.chooses_size else "ridge was"
    yield f"Its model was a {model} on their ranks. The {tuned} chosen by cross-validation."
    if "frequency" in chosen.table:
        halves = settings["subsamples"] + settings["subsamples"] % 2
        yield f"The selection was redone on {halves} complementary halves (Shah and Samworth 2013)."


def _cross_validation(analysis: Analysis) -> Iterator[str]:
    """Yields the sentences on how the panel's predictions were judged."""
    whole = "" if analysis.unit_word == "samples" else f" that kept {analysis.unit_word} whole"
    yield (
        f"Prediction was assessed by the {analysis.score_word} in a {FOLDS}-fold cross-validation"
        f"{whole}, with the selection and the fit redone within each fold. Intervals came from the "
        f"jackknife over {analysis.unit_word}, with the variance doubled because folds share their "
        "training samples."
    )
