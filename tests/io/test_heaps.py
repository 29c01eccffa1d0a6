"""Choosing one stock from a heap of files: folders, sets, variants and repeats."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from typer.testing import CliRunner

from retrolib import Adapt, InputError, StateSpace, Xsa, load, retrospective
from retrolib.cli import _app as app
from retrolib.io import read_files, recognise, to_bytes
from retrolib.io.recognition.question import Question

NOISE = np.random.default_rng(7).lognormal(0, 0.4, (4, 12, 5))


def on_disk(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def under(folder, files):
    return {f"{folder}/{name}": content for name, content in files.items() if name != "analysis.toml"}


def said(analysis):
    return "\n".join([*analysis.warnings, *analysis.notes])


@pytest.fixture
def table(write):
    return lambda values, **labels: write.csv(write.wide(values, **labels))


@pytest.mark.parametrize("folder", ["data", "boot/initial/data", "assessment/2024/input"])
def test_a_project_is_searched_and_its_clutter_passed_over(files, table, made_up, tmp_path, write, folder):
    older = under("old", files | {"catch.csv": table(2 * made_up.catch)})
    clutter = dict.fromkeys(["model.R", "LICENSE", "README.txt", ".git/catch.csv", f"{folder}/catch.csv~"], b"x")
    heap = under(folder, files) | older | clutter | {"pyproject.toml": b"[project]", "output/catage.csv": b"1"}
    for found in (load(on_disk(tmp_path, heap)), read_files(heap), read_files({"all.zip": write.zipped(heap)})):
        assert_array_equal(found.stock.catch, made_up.catch)
        assert "old/catch.csv" in said(found)
        assert not any(name in said(found) for name in clutter)
    assert_array_equal(load(tmp_path, file_set="old").stock.catch, 2 * made_up.catch)


def test_surveys_in_a_folder_of_their_own_complete_the_stock(files, made_up):
    survey = files.pop("survey_spring.csv")
    found = read_files(under("data", files) | {"data/surveys/ibts.csv": survey})
    assert [each.name for each in found.stock.surveys] == ["ibts"]


def test_two_stocks_are_a_question_whose_flags_answer_it(files, table, made_up, tmp_path):
    other = files | {"catch.csv": table(made_up.catch * NOISE[0])}
    on_disk(tmp_path, under("cod", files) | under("had dock", other))
    refused = CliRunner().invoke(app, ["retro", str(tmp_path)])
    assert isinstance(refused.exception, Question)
    assert "--set 'had dock'" in str(refused.exception)
    answered = CliRunner().invoke(app, ["retro", str(tmp_path), "--set", "had dock", "--years", "2002-2012", "--json"])
    assert json.loads(answered.stdout)["peels"][0]["years"][0] == 2002


def test_of_folders_that_differ_by_a_year_the_latest_is_used(files, table, made_up):
    heap = under("2023", files | {"catch.csv": table(2 * made_up.catch)}) | under("2024", files)
    assert_array_equal(read_files(heap).stock.catch, made_up.catch)


def test_families_of_names_are_never_pooled(table, made_up):
    heap = {}
    for i, name in enumerate(("cod", "sole")):
        heap |= {f"{name}_catch.csv": table(made_up.catch * NOISE[i]), f"{name}_m.csv": table(made_up.m * (i + 1))}
        heap[f"{name}_survey.csv"] = table(made_up.survey * NOISE[i + 2])
    with pytest.raises(Question) as asked:
        read_files(heap)
    assert [answer.file_set for answer in asked.value.answers] == ["cod_catch.csv", "sole_catch.csv"]
    stock = read_files(heap, file_set="sole_catch.csv").stock
    assert ([survey.name for survey in stock.surveys], stock.m[0, 0]) == (["sole_survey"], 0.4)


def test_a_variant_is_named_and_never_added(files, table, made_up):
    variants = {"catch_full.csv": table(made_up.catch * 1.01), "maturity_raw.csv": table(made_up.maturity * 0.9)}
    found = read_files(files | variants)
    assert_array_equal([found.stock.catch, found.stock.maturity], [made_up.catch, made_up.maturity])
    assert [said(found).count(name) for name in variants] == [1, 1]
    assert "add" not in said(found).replace("added together", "")


def test_a_faulty_catch_does_not_give_way_to_its_old_copy(files):
    with pytest.raises(InputError, match=r"catch\.csv, line"):
        read_files(files | {"catch_old.csv": files["catch.csv"], "catch.csv": files["catch.csv"] + b"2013,1,2,x,4,5\n"})


def test_a_catch_that_is_the_sum_of_others_is_used_alone(files, table, made_up):
    share = NOISE[0] / (1 + NOISE[0])
    parts = {"catch_trawl.csv": table(made_up.catch * share), "catch_gillnet.csv": table(made_up.catch * (1 - share))}
    whole = files.pop("catch.csv")
    found = read_files(files | parts | {"catch_international.csv": whole})
    assert_array_equal(found.stock.catch, made_up.catch)
    assert "is the sum of catch_trawl.csv and catch_gillnet.csv" in said(found)
    with pytest.raises(Question) as asked:
        read_files(files | parts)
    assert_allclose(read_files(files | parts, roles=asked.value.answers[-1].roles).stock.catch, made_up.catch)


def test_a_revised_survey_counts_once_and_another_survey_counts_too(write, made_up):
    files, revised = write.lowestoft(), made_up.survey * NOISE[0] ** 0.08
    files["survey.dat"] = files.pop("e.dat")
    files["survey_2011.dat"] = write.tuning(("Renamed", revised), ("Dropped since", made_up.survey * NOISE[1]))
    files["acoustic.tun"] = write.tuning(("Acoustic", made_up.survey * NOISE[2]), ("Again", made_up.survey * NOISE[2]))
    assert [survey.name for survey in read_files(files).stock.surveys] == ["3NO spring", "Acoustic"]
    instead = read_files(files, roles={"survey_2011.dat": "survey"}).stock
    assert [survey.name for survey in instead.surveys] == ["Renamed", "Dropped since", "Acoustic"]


def test_one_stock_in_two_formats_is_one_set(write):
    heap = write.lowestoft() | {"run.dat": write.asap()}
    found = read_files(heap)
    assert [survey.name for survey in found.stock.surveys] == ["Spring"]
    assert all(name in said(found) for name in write.lowestoft())
    assert [survey.name for survey in read_files(heap, file_set="a.dat").stock.surveys] == ["3NO spring"]


def test_a_fleet_past_the_declared_count_is_included_by_name(write, made_up):
    tuning = write.tuning(("One", made_up.survey), ("Two", made_up.survey * NOISE[0])).replace(b"102", b"101", 1)
    files = write.lowestoft() | {"e.dat": tuning}
    assert len(read_files(files).stock.surveys) == 1
    both = read_files(files, include=["Two"])
    assert (len(both.stock.surveys), "left out" in said(both)) == (2, False)
    with pytest.raises(InputError, match="Choose from 'Two'"):
        read_files(files, include=["Three"])


def test_an_index_is_completed_by_the_files_beside_it(write, tmp_path, made_up):
    files = write.lowestoft() | {
        "c.dat": write.quantity(5, 0.35, layout=3),
        "cod.idx": b"Cod\n1\na.dat\nb.dat\nd.dat\n",
    }
    assert load(on_disk(tmp_path, files) / "cod.idx").stock.m[0, 0] == 0.35


@pytest.mark.parametrize("prefix", ["cod-west-", "sw-plaice_", "Sole_NM_"])
def test_a_word_that_every_file_shares_gives_no_role(files, prefix):
    del files["analysis.toml"]
    assert list(recognise({prefix + name: each for name, each in files.items()}).values()) == list(
        recognise(files).values()
    )


def test_a_workbook_of_one_sheet_is_known_by_its_own_name(write, files, assert_same_stock):
    books = {f"{name}.xlsx": write.workbook({"Sheet1": rows}) for name, rows in write.tables().items()}
    assert_same_stock(read_files(books | {"analysis.toml": b"[adapt]"}).stock, read_files(files).stock)


def test_a_table_of_survey_times_sets_the_seasons(files, made_up, table):
    more = {"trawl3.csv": table(made_up.survey * NOISE[0]), "surveytime.csv": b"spring,trawl3\n0.1,0.7\n0.2,0.8\n"}
    assert [survey.timing for survey in read_files(files | more).stock.surveys] == [(0.1, 0.2), (0.7, 0.8)]


def test_a_vpa_starts_after_the_last_gap_and_the_years_before_are_kept(files, table, made_up):
    catch = made_up.catch.copy()
    catch[1] = -1
    found = read_files(files | {"catch.csv": table(catch)})
    assert (found.stock.years[0], found.data.years[0]) == (2003, 2001)
    assert "not known in 2002" in found.warnings[0]
    twin = read_files(files, data={"years": [2003, 2012]})
    assert retrospective(found.stock, found.model).rho == retrospective(twin.stock, twin.model).rho
    saved = read_files({"saved.retrolib": to_bytes(found)})
    assert_array_equal(saved.data.catch, found.data.catch)
    for model in (Adapt(), Xsa()):
        with pytest.raises(InputError, match="not known in 2002, and a VPA needs it"):
            model.fit(found.data)


def test_a_last_row_of_zeros_is_no_catch(files, table, made_up):
    catch = table(np.vstack([made_up.catch, np.zeros(5)]), years=range(2001, 2014))
    assert read_files(files | {"catch.csv": catch}).stock.last_year == 2012


def test_blank_weights_at_folded_ages_leave_the_mean_of_the_rest(files, table, made_up):
    weights = made_up.weights.copy()
    weights[3, 4] = np.nan
    stock = read_files(files | {"weights.csv": table(weights)}, data={"ages": [1, 4], "plus_group": True}).stock
    assert stock.weights[3, 3] == pytest.approx(weights[3, 3])


def test_a_survey_year_that_is_not_fitted_is_named(files, table, made_up):
    ahead = table(np.vstack([made_up.survey, made_up.survey[-1]]), years=range(2001, 2014))
    files["survey_spring.csv"] = ahead
    found = read_files(files)
    assert "2013 is past the last catch" in said(found)
    assert retrospective(found.stock, found.model).peel_summary()["survey spring"][0] == "2012"
    assert "2013" not in said(read_files(files | {"analysis.toml": b"[adapt]\nuse_next_year_survey = true"}))


def test_another_models_input_is_named_as_such():
    with pytest.raises(InputError, match=r"starter\.ss is Stock Synthesis \(SS3\) input"):
        read_files({"starter.ss": b"#V3.30\ndata.ss\ncontrol.ss\n"})


def test_a_crowded_folder_is_refused_and_a_crowded_subfolder_named(files, tmp_path):
    on_disk(tmp_path, under("data", files) | {f"runs/{i}.csv": b"1" for i in range(600)})
    assert "These folders were not read" in said(load(tmp_path))
    with pytest.raises(InputError, match="limit of 500 files"):
        load(tmp_path / "runs")


@settings(max_examples=40)
@given(st.data())
def test_any_heap_opens_with_everything_named_or_is_refused(write, made_up, data):
    contents = [*write.lowestoft().values(), *map(write.csv, write.tables().values()), write.asap(), b"", b"PK\x03\x04"]
    contents += [b"Cod\n1\ncn.dat\nsw.dat\nnm.dat\n", write.csv(write.wide(made_up.catch * NOISE[0]))]
    folders = st.sampled_from(["", "", "", "data/", "old/", "a/b/"])
    bases = st.sampled_from(
        ["cn.dat", "sw.dat", "nm.dat", "survey.dat", "catch.csv", "catch_2.csv", "survey_a.csv", "x.csv", "index.txt"]
    )
    names = st.tuples(folders, bases).map("".join)
    heap = data.draw(st.dictionaries(names, st.sampled_from(contents), max_size=8))
    heap = {"catch.csv": contents[5], "survey_b.csv": contents[6]} | heap
    roles = recognise(heap)
    try:
        found = read_files(heap)
    except InputError:
        return
    assert all(name in said(found) for name, role in roles.items() if role == "ignore")


def test_depth_does_not_choose_between_two_stocks_or_two_years(files, table, made_up):
    doubled = files | {"catch.csv": table(2 * made_up.catch)}
    with pytest.raises(Question, match="--set cod/data"):
        read_files(under("witch", files) | under("cod/data", doubled))
    latest = read_files(under("2019", files) | under("2021/final/input", doubled))
    assert_array_equal(latest.stock.catch, 2 * made_up.catch)


def test_a_folder_that_was_passed_over_warns_if_it_runs_later(files):
    shorter = files | {"catch.csv": b"\n".join(files["catch.csv"].splitlines()[:-1])}
    found = read_files(under("data", shorter) | under("update", files))
    assert [note.subject for note in found.warnings if note.kind == "sets.later"] == ["update"]


def test_a_second_stock_under_a_prefix_keeps_its_surveys(files, table, made_up):
    other = {"cod_catch.csv": table(made_up.catch * NOISE[0]), "cod_survey_acoustic.csv": table(NOISE[1])}
    own = under("data", files)
    found = read_files(own | under("data", other | {"cod_m.csv": b"0.4"}))
    assert [s.name for s in found.stock.surveys] == [s.name for s in read_files(own).stock.surveys]


def test_a_table_from_another_stocks_folder_is_warned_of(files):
    own = {name: content for name, content in files.items() if name != "m.csv"}
    other = {name: content for name, content in files.items() if name != "catch.csv"} | {"m.csv": b"0.4"}
    found = read_files(under("witch", own) | under("cod", other))
    assert [note.subject for note in found.warnings if note.kind == "files.borrowed"] == ["cod/m.csv"]


def test_a_revised_survey_under_another_name_is_not_counted_twice(table, made_up):
    surveys = {"survey_nefsc_fall.csv": table(NOISE[0]), "survey_fall_new.csv": table(NOISE[0] * NOISE[1] ** 0.4)}
    assert len(read_files({"catch.csv": table(made_up.catch)} | surveys).stock.surveys) == 1


def test_the_configuration_is_found_far_from_the_data_and_conf_outranks_its_copies(files):
    far = read_files(under("boot/initial/data", files) | {"model/model.cfg": b"$corFlag\n1"})
    both = read_files(under("data", files) | {"baserun/model.cfg": b"$corFlag\n0", "conf/model.cfg": b"$corFlag\n1"})
    assert far.model == both.model == StateSpace(config="$corFlag\n1")


def test_hundreds_of_surveys_are_refused_without_comparing_them_all(table, made_up, monkeypatch):
    pairs, rng = [], np.random.default_rng(1)
    monkeypatch.setattr("retrolib.io.recognition.repeats._repeats", lambda _, *pair: pairs.append(pair))
    surveys = {f"survey_{i}.csv": table(rng.lognormal(size=(12, 5))) for i in range(120)}
    with pytest.raises(InputError, match="50"):
        read_files({"catch.csv": table(made_up.catch)} | surveys)
    assert len(pairs) <= 51 * 50 / 2
