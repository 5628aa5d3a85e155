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
