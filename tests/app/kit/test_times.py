import pytest

from app.kit import times


@pytest.mark.parametrize(
    ("text", "zone", "utc"),
    [
        ("2027-01-25", None, "2027-01-25T00:00:00Z"),
        ("2027-01-25", "Asia/Shanghai", "2027-01-24T16:00:00Z"),
        ("2027-01-25 08:00", "Europe/Berlin", "2027-01-25T07:00:00Z"),
        ("2027-07-25 08:00", "Europe/Berlin", "2027-07-25T06:00:00Z"),
        ("2027-01-25T08:00-03:00", "Asia/Shanghai", "2027-01-25T11:00:00Z"),
    ],
)
def test_a_time_is_local_unless_it_has_an_offset(text, zone, utc):
    assert times.iso(times.parse(text, zone)) == utc


@pytest.mark.parametrize("text", ["2199-12-31T23:00-05:00", "1971-01-01T01:00+05:00"])
def test_an_offset_cannot_carry_a_time_out_of_the_years_that_read_again(text):
    with pytest.raises(ValueError, match="between 1971 and 2199"):
        times.parse(text)
