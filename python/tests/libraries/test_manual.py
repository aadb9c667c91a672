"""The examples of the README and the manual, with the answers that they print."""

import doctest
import re
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[3]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/scale.md", "python/kronpath/__init__.py"])
def test_the_examples_of_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ["datasets", "queries"]:
        (tmp_path / folder).symlink_to(CHECKOUT / folder)
    text = re.sub(r'(?m)^(```.*|""")$', "", (CHECKOUT / page).read_text())
    examples = doctest.DocTestParser().get_doctest(text, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted > 0
    assert failed == 0
