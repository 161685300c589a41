import pytest

from stormtail.schema.wording import describe_duration, in_column


@pytest.mark.parametrize(
    ("iso", "words"),
    [("P1Y", "1 year"), ("P3M", "3 months"), ("PT15M", "15 minutes"), ("PT1H", "1 hour")],
)
def test_a_duration_in_words(iso, words):
    assert describe_duration(iso) == words


def test_a_year_is_not_written_as_an_amount():
    assert [in_column(name, 1989.0) for name in ("pettitt_time", "year", "level")] == [
        "1989",
        "1989",
        "1,989",
    ]
