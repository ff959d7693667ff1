"""What a slide quotes from its lesson, and what fails the build. test_site.py shows the decks."""

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from gadus.book._slides._lesson import take_apart
from gadus.book._slides._outline import fill
from gadus.errors import InputError

TEXT = r"""# Cod

Why did it fall?

## The model

Off St. Pierre, R. Myers et al. 1994 found that $F$ was 0.6. **It rose.** But the catch
held up, as the [survey](survey.md) shows:

$$C = F N.$$

The catch is in tonnes.

## The fit
"""
CODE = "def catch(f, n):\n    taken = f * n\n\n    return taken\n\n\nrate = 0.5\nstock = 2"
TABLE = "| Year | F |\n| :-- | --: |\n| 1992 | 1.2 |"


def said(text):
    return new_output("display_data", {"text/markdown": text})


@pytest.fixture
def slide(tmp_path):
    """Makes one slide from a small lesson."""
    picture = new_output("display_data", {"image/png": ""})
    outputs = [picture, said("*The stock.*"), said("*Rates.*"), said(TABLE), said("\nF is\n1.2.\n")]
    cells = [
        new_markdown_cell(TEXT),
        new_code_cell(CODE),
        new_code_cell("draw()", outputs=outputs, metadata={"tags": ["hide-input"]}),
        new_markdown_cell("## Exercises\n\nThe catch is in tonnes. A solution."),
    ]
    lesson, outline = take_apart(new_notebook(cells=cells)), tmp_path / "cod.toml"

    def slide(entry, headline="A point"):
        outline.write_text(f'[[slide]]\nheadline = "{headline}"\n{entry}')
        return fill(outline, lesson)[1]

    return slide


@pytest.mark.parametrize(
    ("key", "phrase", "shown"),
    [
        ("text", "found that", "Off St. Pierre, R. Myers et al. 1994 found that $F$ was 0.6."),
        ("text", "It rose", "**It rose.**"),
        ("text", "the catch held ... up", "The catch held up."),
        ("text", "$F$ was ...", "$F$ was 0.6."),
        ("text", "F is", "F is 1.2."),
        ("code", "def catch", "def catch(f, n):\n    taken = f * n\n\n    return taken"),
        ("code", "taken = ... return", "taken = f * n\n\nreturn taken"),
        ("code", "rate", "rate = 0.5"),
    ],
)
def test_a_phrase_brings_the_lessons_own_words(slide, key, phrase, shown):
    assert slide(f'{key} = "{phrase}"').parts == {key: [shown]}


def test_a_figure_and_a_table_keep_their_captions_and_the_outlines_order(slide):
    (table,), (figure,) = slide('table = "1992"\nfigure = "stock"').parts.values()
    assert (table.text, table.caption, figure.caption) == (TABLE, "Rates.", "The stock.")


def test_the_notes_are_the_prose_around_a_piece_and_any_that_is_named(slide):
    notes = slide('equation = "C = F"\nnotes = "Why did"').notes
    assert [note.text[:12] for note in notes] == ["Why did it f", "Off St. Pier", "The catch is"]


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('figure = "The seals"', 'no figure of the lesson has "The seals"'),
        ('text = "A solution"', "no text of the lesson has"),
        ('code = "draw()"', "no code of the lesson has"),
        ('text = "he catch"', "is in 2 places"),
        ('text = "It rose ... fell"', '"fell" does not follow'),
        ('equation = "C ="\nsymbols.Z = "deaths"', "the symbol Z is not in its equation"),
        ('text = "F is"\ndiscuss = "Why 1.3?"', "1.3 is not in the parts"),
        ('figures = "The stock"', "figures is not one of"),
        ("text = 3", "text must be"),
        ('symbols = "Z"', "symbols must be"),
        ('text = "..."', "needs some words"),
    ],
)
def test_a_slide_that_its_lesson_cannot_supply_is_named(slide, entry, cause):
    with pytest.raises(InputError, match=rf"cod.toml, slide 2 \(A point\): .*{cause}"):
        slide(entry)


def test_a_headline_may_repeat_a_number_only_while_the_lesson_has_it(slide):
    assert slide('text = "F is"', headline="In 4X, F was 1.2").headline == "In 4X, F was 1.2"
    with pytest.raises(InputError, match="0.6 is not in the parts"):
        slide('text = "F is"', headline="F was 0.6")
