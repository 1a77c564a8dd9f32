"""From a plain table of records, or of scored pairs, to who is one person and what to check."""

import random

import polars as pl
import pytest

import graphlode
from graphlode.storage.errors import InputError
from graphlode.storage.readers import records
from tests.conftest import ROOT, graphlode_call
from tests.reference import records as reference
from tests.storage.test_readers import read

CUSTOMERS = ROOT / "examples" / "customers.csv"


@pytest.mark.parametrize("seed", range(4))
def test_the_pairs_kept_are_the_most_alike_by_the_reference(seed, monkeypatch):
    rng = random.Random(seed)

    def cell():
        words = ("".join(rng.choices("abc", k=rng.randint(1, 4))) for _ in range(rng.randint(0, 2)))
        return " ".join(words)

    rows = [(cell(), cell(), cell()) for _ in range(40)]
    monkeypatch.setattr(records, "_CELLS_AT_ONCE", 300)
    monkeypatch.setattr(records, "MOST_MATES", 5)
    found = read(pl.DataFrame(rows, ["name", "street", "city"], orient="row"), False)
    kept, expected = found.tables["pairs"], reference.similarities(rows)
    assert all(weight == pytest.approx(expected[u, v], abs=1e-3) for u, v, weight in kept.rows())
    for v in range(40):
        best = sorted((expected[u, v] for u in range(v)), reverse=True)[:5]
        own = kept.filter(dst=v)["weight"].sort(descending=True).to_list()
        assert own == pytest.approx([each for each in best if each >= 0.2], abs=1e-3)


def test_records_need_no_option_and_the_closest_calls_show_their_fields(tmp_path):
    said = graphlode_call("cluster-edit", CUSTOMERS, "--certificate", tmp_path / "proof").stderr
    run = graphlode.open_run()
    people = run.cluster_members.group_by("cluster").agg(pl.col("vertex").sort())["vertex"]
    assert sorted(each for each in people.to_list() if len(each) > 1) == [
        ["c01", "c07", "c13"],
        ["c02", "c09"],
        ["c04", "c11"],
        ["c06", "c14"],
    ]
    first = run.doubtful_pairs.row(0, named=True)
    fields = pl.read_csv(CUSTOMERS).filter(id=first["u"]).row(0)[1:]
    assert first["u_record"] == " | ".join(filter(None, fields)) and "doubtful_pairs" in said
    page = run.report(tmp_path / "page.html").read_text()
    assert page.index(first["u_record"]) < page.index("<h2>Clusters")
    assert graphlode_call("verify", CUSTOMERS, tmp_path / "proof").returncode == 0


def test_two_lines_of_an_address_are_no_pair_and_two_sides_of_one_are(write):
    rows = "".join(f"r{n},n{n},s{n % 3},{n} Elm St,flat {n},{1000 + n}\n" for n in range(9))
    assert (
        "records"
        in read(write("a.csv", "rec_id,name,surname,address_1,address_2,zip\n" + rows)).facts
    )
    scored = "id_l,id_r,name_l,name_r,city_l,city_r\na,b,Al,Al,York,Hull\nb,c,Al,Bo,Hull,Hull\n"
    with pytest.raises(InputError, match="this could be edges"):
        read(write("b.csv", scored))


@pytest.mark.parametrize(
    ("column", "scores", "flags"),
    [
        ("score", (1, 1, 1, 0.0), "--threshold 0.5"),
        ("match_score", (100, 99, 80, 0), "--threshold 50"),
        ("probability", (1, 1, 0.9, 0.1), "--probabilities"),
    ],
)
def test_import_suggests_a_way_to_take_scores_by_which_matches_attract(
    write, column, scores, flags
):
    rows = zip(("a,b", "b,c", "a,c", "c,d"), scores, strict=True)
    path = write("a.csv", f"id1,id2,{column}\n" + "".join(f"{ends},{x}\n" for ends, x in rows))
    assert f"cluster-edit {path} {flags} --report" in graphlode_call("import", path).stdout
    assert "2 clusters" in graphlode_call("cluster-edit", path, *flags.split()).stderr


def test_scores_that_all_attract_are_pointed_out(write):
    path = write("a.csv", "id1,id2,match_score\na,b,99\nb,c,2\n")
    assert "No listed pair repels" in graphlode_call("cluster-edit", path).stderr


def test_records_with_measurements_are_pointed_to_their_format(write):
    path = write("a.csv", "id,name,age,city,email\n1,Al,30,York,a@x\n2,Bo,50,Hull,b@x\n")
    with pytest.raises(InputError, match="add --input-format records"):
        graphlode.cluster_edit(path)
