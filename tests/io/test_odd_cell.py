"""One gap, stray column or repeated row leaves the layout alone, or is named in an error."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import kendall_cy as kc

pytestmark = pytest.mark.filterwarnings("ignore::kendall_cy.KendallWarning")
FILES = Path(__file__).parents[1] / "files"
NAMES, ARMS = [f"p{i:02}" for i in range(1, 13)], ["a", "b"] * 6
STRAY = "remark"


def invented(name):
    """The layouts that one odd cell is known to have upset, each with its options."""
    values = pd.DataFrame(np.random.default_rng(0).lognormal(8, 1, (9, 12)).round(2), columns=NAMES)
    proteins = [f"P{i}" for i in range(9)]
    if name == "long":
        table = values.assign(assay=proteins).melt("assay", var_name="code", value_name="signal")
        table.insert(2, "arm", table["code"].map(dict(zip(NAMES, ARMS, strict=True))))
        return table, {"target": "arm", "long": ["code", "assay", "signal"]}
    options = {"target": "arm", "transpose": True, "samples": FILES / "cases" / "sheet.csv"}
    if name == "names last":
        return values.assign(protein=proteins), options | {"id": "protein"}
    values.columns = [name.format(sample) for sample in NAMES]
    values.insert(0, "protein", proteins)
    return values, options


INVENTED = "long", "names last", "LFQ intensity {}", "Area_{}", "Area: {}.raw"
FIXTURES = sorted(path for path in FILES.rglob("*.?sv"))
# A fixture is read with the first of these that suits it.
READINGS = [
    {"target": "arm", "long": ["sample", "assay", "level"]},
    {"target": "arm"},
    {"target": "arm", "transpose": True, "samples": FILES / "cases" / "sheet.csv"},
    {"target": "group"},
    {"target": "group", "transpose": True},
    {"target": "group", "transpose": True, "samples": FILES / "samples.csv"},
    {},
]


def outcome(path, options):
    try:
        return kc.read(path, **options)
    except ValueError as error:
        return error


def altered(rows, rng):
    """Yields the rows with each oddity, and words of which an error must have one."""
    width = len(rows[-1])
    header = next(i for i, row in enumerate(rows) if len(row) == width and any(row[1:]))
    body = [i for i in range(header + 1, len(rows)) if len(rows[i]) == width and any(rows[i])]
    for column in {0, 1 % width, width - 1, rng.integers(width)}:
        row = rng.choice(body)
        gappy = [list(each) for each in rows]
        gappy[row][column] = "NA"
        yield gappy, [rows[header][column] or "column 1", "'NA'", f"ow {row + 1}"]
    for place in (1, width):
        for cells in (["ok"] * len(rows), rng.normal(size=len(rows)).round(3).astype(str)):
            cells = [STRAY if i == header else cell for i, cell in enumerate(cells)]
            yield (
                [
                    [*row[:place], cell, *row[place:]] if i == header or i in body else row
                    for i, (row, cell) in enumerate(zip(rows, cells, strict=True))
                ],
                [STRAY],
            )
    row = body[len(body) // 2]
    yield [*rows[: row + 1], *rows[row:]], [*filter(None, rows[row]), f"ow {row + 2}"]


def check_oddities(path, options, folder):
    clean, sep = outcome(path, options), "\t" if path.suffix == ".tsv" else ","
    with open(path, newline="", encoding="latin-1") as file:
        rows = list(csv.reader(file, delimiter=sep))
    for odd_rows, causes in altered(rows, np.random.default_rng(0)):
        with open(folder / f"odd{path.suffix}", "w", newline="", encoding="latin-1") as file:
            csv.writer(file, delimiter=sep).writerows(odd_rows)
        odd = outcome(file.name, options)
        if isinstance(clean, ValueError):  # The refusal must stand, with the same advice.
            assert isinstance(odd, ValueError), causes
            assert clean._note.advised[0].name == odd._note.advised[0].name, causes
        elif isinstance(odd, ValueError):
            assert any(cause in str(odd) for cause in causes), (causes, str(odd))
        else:
            assert abs(np.subtract(odd.X.shape, clean.X.shape)).max() <= 1, causes
            assert len(set(clean.X.columns) - set(odd.X.columns)) <= 1, causes
            assert len(set(clean.X.index) - set(odd.X.index)) <= 1, causes


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.name)
def test_a_fixture_keeps_its_layout(path, tmp_path):
    options = next((o for o in READINGS if not isinstance(outcome(path, o), ValueError)), None)
    if options is None:
        pytest.skip("This fixture is one that must be refused.")
    check_oddities(path, options, tmp_path)


@pytest.mark.parametrize("name", INVENTED)
def test_an_invented_table_keeps_its_layout(name, tmp_path):
    table, options = invented(name)
    table.to_csv(tmp_path / "t.csv", index=False)
    assert kc.read(tmp_path / "t.csv", **options).X.shape == (12, 9)
    check_oddities(tmp_path / "t.csv", options, tmp_path)


@pytest.mark.parametrize(("name", "option"), [("long", "long"), ("names last", "id")])
def test_a_table_that_needs_an_option_is_still_told_so(name, option, tmp_path):
    table, options = invented(name)
    table.to_csv(tmp_path / "t.csv", index=False)
    del options[option]
    with pytest.raises(kc.io.ReadError, match=f"{option}="):
        kc.read(tmp_path / "t.csv", **options)
    check_oddities(tmp_path / "t.csv", options, tmp_path)


def test_a_replicated_assay_is_named_and_can_be_left_out(tmp_path):
    table, options = invented("long")
    again = table[table["assay"] == "P3"]
    pd.concat([table, again.assign(signal=1.5), again.assign(signal=2.5)]).to_csv(
        tmp_path / "t.csv", index=False
    )
    with pytest.raises(kc.io.ReadError, match=r"long table.*where=\['assay!=P3'\]"):
        kc.read(tmp_path / "t.csv", "arm")
    assert kc.read(tmp_path / "t.csv", **options, where="assay!=P3").X.shape == (12, 8)


def test_a_long_table_takes_a_samples_target_from_any_of_its_rows(tmp_path):
    table, options = invented("long")
    table.loc[0, "arm"] = None
    table.to_csv(tmp_path / "t.csv", index=False)
    assert kc.read(tmp_path / "t.csv", **options).y.tolist() == ARMS
    table.loc[2, "arm"] = "b"
    table.to_csv(tmp_path / "t.csv", index=False)
    with pytest.raises(ValueError, match="row 4, column 'arm' differs.*'p01'"):
        kc.read(tmp_path / "t.csv", **options)


def test_one_unlabelled_code_leaves_the_column_categorical(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    table = pd.DataFrame({"fever": [0, 1] * 15 + [7.0], "stay": np.arange(31) * 7 % 11})
    labels = {"fever": {0: "No", 1: "Yes"}}
    pyreadstat.write_sav(table, str(tmp_path / "t.sav"), variable_value_labels=labels)
    with pytest.warns(kc.KendallWarning, match="7 has no label") as caught:
        data = kc.read(tmp_path / "t.sav", "stay")
    assert len(caught) == 1
    assert data.X["fever"].value_counts().to_dict() == {"No": 15, "Yes": 15, "7": 1}


def test_a_long_table_loses_only_a_copied_row_and_an_occasional_note(tmp_path):
    table, options = invented("long")
    table.loc[0, "note"] = "redo"
    pd.concat([table, table[5:6]]).to_csv(tmp_path / "t.csv", index=False)
    assert kc.read(tmp_path / "t.csv", **options).X.shape == (12, 9)


def test_a_crossed_design_is_not_long_if_each_row_has_its_own_target(tmp_path):
    table = invented("long")[0].assign(arm=np.arange(108) % 2)
    table.to_csv(tmp_path / "t.csv", index=False)
    assert kc.read(tmp_path / "t.csv", "arm").X.shape == (108, 3)
