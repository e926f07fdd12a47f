"""Tables as spreadsheets save them, and the load paths in them."""

import numpy as np
import pytest

import fe_spectral as fs
from fe_spectral.io.case.path_table import path_from_table
from fe_spectral.io.table import read_table
from support import STIFF, write_case

ERRORS = ["#N/A", "#DIV/0!", "#VALUE!", "#NAME?", "#NV", "#WERT!", "#¡VALOR!", "#N/D", "#Н/Д", "#ЗНАЧ!", "#YOK"]


def written(folder, text):
    (folder / "table.csv").write_text(text, encoding="utf-8")
    return folder / "table.csv"


@pytest.mark.parametrize("error", [*ERRORS, "#####", "#NINCS_ADAT", "Err:502"])
def test_an_error_cell_is_never_a_comment(error, tmp_path):
    for delimiter in ",;\t ":
        for line in (2, 3, 4):
            lines = ["time,strain_xx", "1,0.001", "2,0.02", "3,0.002"]
            lines[line - 1] = f"{error},0.02"
            with pytest.raises(fs.InputError) as refusal:
                path_from_table(written(tmp_path, "\n".join(lines).replace(",", delimiter)))
            assert f"line {line}: '{error}' is not a number" in str(refusal.value)


@pytest.mark.parametrize(
    "text", ["strain_xx\n0.1\n#N/A\n0.2", "time,strain_xx\n1,0.1\n#NV,#NV", "#time,strain_xx\n#REF!,#REF!\n1,2"]
)
def test_a_row_of_nothing_but_errors(text, tmp_path, command):
    case = write_case(tmp_path, materials=[{"model": "elastic", **STIFF}])
    status, said = command("check-material", case, "--path", written(tmp_path, text))
    assert status == 2 and "is not a number" in said


def test_comments_and_titles_are_passed_over(tmp_path):
    text = "sep=,\nSpecimen,4\n# NOTE\ntime,a,b\n1,2,3  # first\n#2,9,9\n# 2,9,9\n#####\n#old,9,9\n\n,,\n4,5,6\n"
    names, rows = read_table(written(tmp_path, text))
    assert names == ["time", "a", "b"] and rows.tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("seed", range(40))
def test_a_table_reads_back_however_it_is_saved(seed, tmp_path):
    random = np.random.default_rng(seed)
    values = random.normal(0, 50, (random.integers(1, 6), 3)).round(4)
    delimiter = random.choice([",", ";", "\t", "|", "  ", ", "])
    mark = "." if "," in delimiter else random.choice([".", ","])
    quote = random.choice(["", '"'])
    rows = [["a", "b", "c"], *([f"{value:.4f}".replace(".", mark) for value in row] for row in values)]
    place = random.integers(4)
    for row, name in zip(rows, ["name", *["copper"] * len(values)]):
        row.insert(place, name)
    text = "\r\n".join(delimiter.join(quote + cell + quote for cell in row) for row in rows)
    (tmp_path / "a.csv").write_bytes(("Results\r\n" + text).encode(random.choice(["utf-8-sig", "utf-16", "cp1252"])))
    names, found = read_table(tmp_path / "a.csv", remarks=True)
    assert names == ["a", "b", "c"] and np.array_equal(found, values)


@pytest.mark.parametrize(
    "text",
    [
        "time [s],strain_xx [%],remark\n2,0.5,seen",
        "time;strain_xx\ns;%\n2;0,5",
        "time (s)  strain_xx (µm/m)\n2 5000",
        "# time,strain_xx [mm/mm]\n2 0.005",
        "# pulled to 0.5 % strain\ntime,strain_xx\n2,0.005",
        "# strain in %\ntime,strain_xx [%]\n2,0.5",
    ],
)
def test_the_unit_of_a_strain_is_used(text, tmp_path):
    (step,) = path_from_table(written(tmp_path, text))
    assert step.time == 2 and step.strain == {"xx": pytest.approx(0.005)}


@pytest.mark.parametrize(
    "text, words",
    [
        ("strain_xx [mm]\n1", "the unit 'mm'"),
        ("# strain in percent\nstrain_xx\n1", "line 1 speaks of percent"),
        ("Tension, strains [µm/m]\ntime,strain_xx,stress_yy\n1,500,0", "strain_xx has no unit"),
        ("time,strain_xx\n3,0.1\n3,0.2", "row 2: time = 3: it must rise, and was 3"),
        ("strain_yx\n0.1", "expected one of: .*strain_xy"),
        ("stress_xx [MPa],stress_yy [GPa]\n1,2", "gpa and mpa"),
        ("strain_xx,stress_yy\n0.1,\n0.2,", "line 2: column 2 is empty"),
        ("strain_xx,stress_yy\n0.1\nstrain_xx,stress_yy\n0.2,0", "line 2: column 2 is empty"),
        ("strain_xx,stress_yy\n0.1,free", "line 2: 'free'"),
        ("time;strain_xx\n1.200;0,5", "'1.200' may have a mark for thousands"),
        ('time,strain_xx\n"1,200",1', "'1,200' may have a mark for thousands"),
    ],
)
def test_a_doubtful_path(text, words, tmp_path):
    with pytest.raises(fs.InputError, match=words):
        path_from_table(written(tmp_path, text))


def test_a_unit_may_stand_on_some_strains_only(tmp_path):
    for text in ("strain_xx,strain_yy [%]\n0.01,2", "strain_xx,strain_yy\n,[%]\n0.01,2"):
        (step,) = path_from_table(written(tmp_path, text))
        assert step.strain == {"xx": 0.01, "yy": 0.02}


def test_the_temperature_of_the_unloaded_start_is_not_lost_in_silence(tmp_path, caplog):
    (step,) = path_from_table(written(tmp_path, "time,strain_xx,temperature\n0,0,20\n1,0.01,25"))
    assert step.temperature == 25 and "temperature, 20, is not read" in caplog.text
