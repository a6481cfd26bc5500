"""The days on which the generated daily markets are quoted."""

from datetime import date, timedelta

LAST_DAY = date(2025, 12, 31)
SATURDAY = 5


def weekdays_from(first: date) -> list[date]:
    """Holidays are among them, as they are in many feeds."""
    days = (first + timedelta(offset) for offset in range((LAST_DAY - first).days + 1))
    return [day for day in days if day.weekday() < SATURDAY]
