"""What --help says beyond the options: examples, methods and the columns of each result."""

from .._engine.selecting.criteria import CRITERIA

SUMMARIES = {
    "inspect": "show how a file is read, and which columns could be the target",
    "report": "one page to read and to share: the tests, a panel, and how well it predicts",
    "fit": "make a panel of features with a model, and save it",
    "predict": "score new samples with a saved panel, and validate it",
    "select": "choose the features that together tell most about a target",
    "score": "rank the features by their mutual information with a target",
    "markers": "the features that tell each class from the rest",
    "matrix": "the mutual information of every two features",
    "network": "a list of undirected associations, for Cytoscape",
    "transform": "write out the Kendall pairs",
    "invert": "turn written-out pairs back into ranks",
    "demo": "select from synthetic data whose relevant features are known",
}
# Each example is what follows "kendall-cy COMMAND".
EXAMPLES = {
    "inspect": ["GSE1_series_matrix.txt.gz"],
    "report": [
        "counts.tsv --transpose --samples samples.csv --target group --normalize median_ratio",
        "visits.csv --target arm --groups patient --over week --labels symbols.csv",
    ],
    "fit": [
        "studies.csv --target disease --reference control --batch study -o panel.json",
        "counts.csv --target disease --normalize median_ratio --controls ACTB,GAPDH",
    ],
    "predict": ["panel.json new.csv", "panel.json cohort.csv --one-batch --target disease"],
    "select": [
        "counts.tsv --transpose --samples samples.csv --target group --method FRS",
        "rats.xlsx --target USV --drop cage -k 5 --method MRMR",
        "cohort.csv --target months --event died --stability",
    ],
    "score": [
        "cohort.csv --target disease --test --covariates age,sex",
        "visits.csv --target arm --groups patient --over week",
        "studies.csv --target disease --normalize --cohort study --plot forest.png",
        "GSE1_series_matrix.txt.gz --target tissue --permutations 9999 -o scores.csv",
    ],
    "markers": ["pbmc.h5ad --target cell_type --top 10"],
    "matrix": ["rats.csv --batch plate --missing discount --plot matrix.png"],
    "network": ["genes.gct --method mrnet --top 1000 -o edges.tsv"],
    "transform": ["rats.csv -o pairs.csv.gz"],
    "invert": ["pairs.csv.gz --method schulze"],
    "demo": ["--method CMIM"],
}
METHODS = {
    "network": {
        "mrnet": "each feature picks at most -k partners, by MRMR",
        "clr": "how far an edge stands out from the others of its two ends",
        "aracne": "the information, without the weakest edge of each triangle",
    },
    "invert": {
        "copeland": "wins less losses",
        "schulze": "the strongest paths of victories",
        "ranked_pairs": "the strongest victories that make no cycle",
    },
}
MI_MEANING = "the feature's own mutual information with the target, in nats"
Q_MEANING = "p, adjusted for the false discovery rate"
SELECTION_COLUMNS = {
    "feature": "in order of choice",
    "score": "the method's criterion at that step; a sum, such as JMI's, grows down the list",
    "mi": MI_MEANING,
}
COLUMNS = {
    "inspect": {
        "column": "its name, for --target, --batch, --covariates and the like",
        "in": "the table, or a sheet about its samples",
        "type": "numeric, yes/no, date, duration, categorical or unusable",
        "missing": "how many samples lack it",
        "values": "the commonest, with their counts; or their range",
    },
    "select": SELECTION_COLUMNS
    | {
        "frequency": "with --stability: the share of the halves that chose the feature",
        "selected": "with --stability: whether that reaches the threshold",
    },
    "demo": SELECTION_COLUMNS,
    "predict": {
        "score": "it rises with the number, the second class, or the time without the event",
        "class": "the most probable one",
        "probability": "of that class, and then of each, if the classes were equally common",
    },
    "score": {
        "feature": "best first",
        "mi": MI_MEANING,
        "tau": "with --test: Kendall's, from -1 to 1, which gives the direction",
        "n": "with --test: the samples, or the groups, that were used",
        "p": "with --test or --permutations: its p-value",
        "p_fwer": "that, adjusted for the chance of any false positive",
        "q": Q_MEANING,
        "concordance": "with --test: the effect, where 0.5 is none; for two classes, the AUROC",
        "low, high": "its 95% interval",
        "upper_level": "of a feature of two categories, the one that counts as higher",
    },
    "markers": {
        "class": "a value of the target",
        "feature": "from the most raised in the class to the most lowered",
        "mi": "its information on the class against the rest, in nats",
        "auroc": "above 0.5 where the class is higher",
        "p": "Mann and Whitney's, or van Elteren's with --batch",
        "q": Q_MEANING + " within the class",
    },
    "matrix": {"feature": "and then a column for each feature, in nats"},
    "network": {
        "source": "one end: the regulator, or the earlier feature",
        "target": "the other end",
        "weight": "by the method, strongest first",
        "tau": "Kendall's, which gives the sign",
    },
    "transform": {
        "row_a": "the first sample of a pair",
        "row_b": "the second; then each feature's <, > or =",
    },
    "invert": {"row": "the sample, and then each feature's rank"},
}


def examples(*commands: str) -> str:
    lines = [f"  kendall-cy {command} {line}" for command in commands for line in EXAMPLES[command]]
    return "\n".join(["examples:", *lines])


def epilogue(command: str) -> str:
    """Returns the end of a command's --help: its methods, its result's columns, and examples."""
    selectors = {name: criterion.summary for name, criterion in CRITERIA.items()}
    methods = METHODS | dict.fromkeys(["report", "fit", "select", "demo"], selectors)
    lists = {"methods": methods.get(command), "result": COLUMNS.get(command)}
    sections = [
        "\n".join([f"{title}:", *(f"  {name:13}{text}" for name, text in entries.items())])
        for title, entries in lists.items()
        if entries
    ]
    return "\n\n".join([*sections, examples(command)])
