"""What the name of a row or a column says about its contents."""

import re

from ._sheet import loose

# Headings of a column of names, in lower case: gene, id_ref, #otu id, gene_symbol.
NAME_HEADINGS = re.compile(
    r"#?(\w+[ _.])?(id|name|gene|sample|probe|feature|otu|protein|symbol)s?(_?(id|ref))?"
)
# Headings of a column of individuals: patient, usubjid, donor_id, mouse no.
SUBJECT_HEADINGS = re.compile(
    r"(.*[ _.])?(patient|u?subj(ect)?|donor|participant|individual|mouse|animal|barcode)s?"
    r"([ _.]?(id|no\.?|nr|num(ber)?|code))?"
)
# Headings that may mean an individual or a sample: id, ptid, study id, sample_name.
IDENTIFIER_HEADINGS = re.compile(r"(.*[ _.])?(id|p(t|at)?id|sample([ _.]?(id|name))?)")
# Labels of a summary: total, grand mean, median, std. dev., standard error.
SUMMARY = re.compile(
    r"((grand|sub|column|overall) ?)?(totals?|sum|means?|averages?|median)|st(an)?d(ard|\.)? "
    r"?(dev|err)\w*\.?"
)
# What STAR, HTSeq and HUMAnN count beside the genes: N_unmapped, __no_feature, UNMAPPED.
ALIGNER_TOTAL = re.compile(
    r"N_(unmapped|multimapping|noFeature|ambiguous)|UNMAPPED|UNINTEGRATED|UNGROUPED"
    r"|__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
)


def promises_names(heading: str) -> bool:
    """Whether a column of this name should hold the names of samples, subjects or features."""
    return any(regex.fullmatch(loose(heading)) for regex in (NAME_HEADINGS, SUBJECT_HEADINGS))


def promises_subjects(heading: str) -> bool:
    """Tells whether a column of this name may identify individuals, as "Patient ID" does."""
    return any(regex.fullmatch(loose(heading)) for regex in (SUBJECT_HEADINGS, IDENTIFIER_HEADINGS))


def is_summary(label: str) -> bool:
    """Whether the label is one such as Total or Mean, which no sample or feature has."""
    return bool(SUMMARY.fullmatch(loose(label).rstrip(":")))
