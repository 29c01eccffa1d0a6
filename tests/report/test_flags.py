"""A page has no command line, so its sentences lose the clauses that name flags."""

import re

import pytest

from retrolib.io._load import _OTHER_MODELS
from retrolib.wording.notes import SENTENCES
from retrolib.wording.text import without_flags


def test_every_sentence_loses_its_flag_cleanly_and_nothing_else():
    for text in SENTENCES.values():
        short = without_flags(text)
        assert "--" not in short
        assert short == text if "--" not in text else re.search(r"(Data page|sidebar)\.$", short)


@pytest.mark.parametrize(
    ("text", "short"),
    [
        (_OTHER_MODELS, "Or open the data with another model."),
        ("Leaving out the oldest (--no-oldest-age) gives less.", "Leaving out the oldest gives less."),
        ("It runs on the Chance page, or with --test-all.", "It runs on the Chance page."),
        ("cod--old.csv was not used.", "cod--old.csv was not used."),
    ],
)
def test_each_way_to_name_a_flag(text, short):
    assert without_flags(text) == short
