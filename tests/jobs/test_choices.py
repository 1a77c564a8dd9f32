"""The options that a run for findings chooses, and the words in which it reports."""

import polars as pl
import pytest

import graphlode
from benchmarks.streams import MIDNIGHT, PLANTED, at_any_moment, noise, planted, rank_of
from graphlode.jobs.rules.sentences import Clock, percent

DAY = 86_400


def find(source, **options):
    run = graphlode.mine_rules(source, **options, ray="off", quiet=True)
    return run, run._manifest.options


@pytest.fixture(scope="module")
def by_number():
    return planted(noise("uniform", 0, 300, 150, 4000), PLANTED[2], 300, 0.5, 0)


@pytest.mark.parametrize(
    ("unit", "step", "words"),
    [(DAY, "1d", "2 days ago"), (3600, "1h", "2 hours ago"), (300, "5m", "10 minutes ago")],
)
def test_the_step_is_the_one_at_which_the_rule_holds(by_number, unit, step, words):
    run, options = find(at_any_moment(by_number, unit))
    assert (options["step"], options["keep_edges"]) == (step, True)
    assert rank_of(run, PLANTED[2]) == 1 and f"a pays b {words}" in run.findings["text"][0]


def test_times_in_a_unit_of_their_own_keep_it(by_number):
    assert find(by_number.with_columns(pl.col("time") * 5))[1]["step"] == "5"
    assert find(by_number.with_columns(pl.col("time") / 4))[1]["step"] == "0.25"
    assert find(by_number.with_columns(time=MIDNIGHT + pl.col("time") * 20))[1]["step"] == "20s"
    months = pl.date(2000 + pl.col("time") // 12, pl.col("time") % 12 + 1, 1)
    run, options = find(by_number.with_columns(time=months))
    assert options["step"] == "1mo" and "b ships c last month" in run.findings["text"][0]


def test_quarters_and_fortnights_are_steps(by_number):
    quarters = pl.date(2000 + pl.col("time") // 4, pl.col("time") % 4 * 3 + 1, 1)
    assert find(by_number.with_columns(time=quarters))[1]["step"] == "3mo"
    assert (
        find(by_number.with_columns(time=MIDNIGHT + pl.col("time") * 14 * DAY))[1]["step"] == "2w"
    )


def test_ages_across_empty_days_are_not_told_by_the_calendar(by_number):
    weekdays = by_number.with_columns(time=pl.col("time") // 5 * 7 + pl.col("time") % 5)
    run, _ = find(at_any_moment(weekdays, DAY))
    assert "a pays b 2 active days ago and b ships c 1 active day ago" in run.findings["text"][0]


def test_giving_the_chosen_options_changes_nothing_and_others_win(by_number):
    edges = at_any_moment(by_number, DAY)
    chosen, options = find(edges)
    again, _ = find(
        edges, **{name: options[name] for name in ("step", "keep_edges", "window", "max_edges")}
    )
    assert again.findings.drop("run_id").equals(chosen.findings.drop("run_id"))
    assert not any("Chose" in line for line in again._manifest.reading)
    short, options = find(edges, window=2, max_edges=2)
    assert (options["window"], options["max_edges"]) == (2, 2)
    assert short.rule_edges["age"].max() == 1 and short.rules["n_edges"].max() == 2


def test_trying_several_steps_finds_nothing_in_noise():
    for seed in range(4):
        run, _ = find(at_any_moment(noise("uneven steps", seed, 100, 150, 3000), DAY))
        assert run.findings.is_empty() and " of " in run._manifest.reading[1]


def test_edges_that_last_are_taken_as_states():
    starts = noise("uniform", 0, 100, 60, 300)
    lasting = pl.concat([starts.with_columns(pl.col("time") + later) for later in range(8)])
    assert find(lasting)[1]["keep_edges"] is False


def test_with_a_threshold_the_defaults_are_the_old_ones(by_number):
    plain, options = find(by_number, min_support=0.5, max_edges=2)
    assert [options[name] for name in ("step", "keep_edges", "window", "findings")] == [
        None,
        False,
        10,
        None,
    ]
    spelt_out, _ = find(by_number, min_support=0.5, max_edges=2, step="each", keep_edges=False)
    assert spelt_out.rules.drop("run_id").equals(plain.rules.drop("run_id"))


@pytest.mark.parametrize(
    "rows",
    [
        [("a", "b", 1)],
        [("a", "b", 1), ("b", "c", 1)],
        [("a", "b", -5), ("b", "c", 3), ("c", "a", 10**6)],
        [("a", "b", 0.5), ("b", "c", 0.5000001), ("c", "a", 9e6)],
        [("a", "b", "2024-01-01"), ("b", "a", "2024-01-01")],
        [("a", "b", 2001), ("b", "a", 2002), ("a", "b", 2004)],
        [("a", "b", 1.7e18), ("b", "a", 1.71e18)],
    ],
)
def test_a_few_rows_at_odd_times_give_a_complete_run(rows, tmp_path):
    run, _ = find(pl.DataFrame(rows, ["src", "dst", "time"], orient="row"))
    assert run.status == "complete" and run.findings.is_empty() and run._manifest.notes
    assert "no findings" in run.report(tmp_path / "page.html").read_text()


def test_ages_and_shares_are_put_in_plain_words():
    ages = {
        ("1d", 1): "yesterday", ("1w", 3): "3 weeks ago", ("15min", 2): "30 minutes ago",
        ("1h", 1): "1 hour ago", ("300", 2): "2 steps ago", ("each", 1): "1 step ago",
    }  # fmt: skip
    assert {(step, age): Clock(step, 8, "vertices").ago(age) for step, age in ages} == ages
    assert Clock("1d", 8, "all").ago(1) == "in the last 7 days"
    shares = {
        0: "0%",
        0.3: "30%",
        0.004: "0.4%",
        1.23e-7: "0.000012%",
        0.999: "over 99%",
        1: "100%",
    }
    assert {share: percent(share) for share in shares} == shares
