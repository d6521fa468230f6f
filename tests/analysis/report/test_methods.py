"""The Methods say what ran, in the same words for a session and a study, with real citations."""

import re

import pytest

from analysis.evaluation import Method, evaluate
from analysis.methods import classifiers, preprocessing
from analysis.methods.facts import decoding_facts
from analysis.methods.works import WORKS, cited_in
from analysis.report.inputs import ReportInputs
from analysis.report.methods import methods, study_methods
from analysis.report.page import Paragraph
from analysis.study.days import days_among
from analysis.study.jobs import run_study
from analysis.trials.loading import Selection
from decoder.recipes import RECIPES
from tests.analysis.evaluation.made_up import as_trials, save_epochs
from tests.conftest import ROOT
from tests.decoder.synthetic import make_epochs

QUICK = Method(folds=2, permutations=0)


def facts_of(epochs, method=QUICK):
    trials = as_trials(epochs)
    return decoding_facts(trials, evaluate(trials, method))


def texts_of(parts):
    return [part.text for part in parts if isinstance(part, Paragraph)]


def test_a_session_and_its_study_give_the_same_account(tmp_path):
    path = save_epochs(make_epochs(40, erp=2), tmp_path / "run-epo.fif")
    selection = Selection(window_s=(0, 0.5))
    alone = texts_of(methods(ReportInputs([path], selection, QUICK).gather()))
    study = run_study(days_among([path]), selection, QUICK, cache=tmp_path / "cache")
    together = texts_of(study_methods(study))
    for phrase in ("common average", "tangent space", "No permutation test"):
        (paragraph,) = [text for text in alone if phrase in text and "doi:" not in text]
        assert paragraph in together
    assert WORKS["Barachant et al. 2012"] in alone
    assert WORKS["Holm 1979"] not in alone


def test_the_reference_and_the_cleaning_are_those_that_ran():
    whole = make_epochs(40)
    small = whole.without(whole.layout.labels[8:-2])
    small.data[:, 3] = 0
    days = [facts_of(whole), facts_of(small)]
    first, second, both = (
        " ".join(preprocessing.preprocessing(x)) for x in ([days[0]], [days[1]], days)
    )
    assert "re-referenced to the common average." in first
    assert "by signal-space projection" in first
    assert "own reference was kept" in second
    assert "by regression (Gratton" in second
    assert f"in all, {small.layout.labels[3]})" in second
    assert "common average in 2 of 4 folds" in both


@pytest.mark.parametrize("recipe", RECIPES)
def test_every_recipe_is_described_and_cited(recipe):
    assert recipe == "auto" or cited_in(classifiers._PUBLISHED[recipe])


def test_every_citation_is_a_work_of_the_bibliography():
    bibliography = (ROOT / "docs" / "methods" / "bibliography.md").read_text(encoding="utf-8")
    plain = re.sub(r"\[(doi:[^\]]+)\]\(\S+\)", r"\1", bibliography).replace("*", "")
    assert [short for short, work in WORKS.items() if work not in plain] == []
    files = [*(ROOT / "analysis" / "methods").glob("*.py"), ROOT / "analysis/report/methods.py"]
    code = " ".join(path.read_text(encoding="utf-8") for path in files if path.name != "works.py")
    text = re.sub(r'"\s+f?"', "", code).replace("(", "")
    cited = re.findall(r"[A-Z]\w+(?: et al\.| and [A-Z]\w+)? (?:19|20)\d\d", text)
    assert set(cited) == set(WORKS)
