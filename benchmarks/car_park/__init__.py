"""A car park on real days: the data, the rules to beat, and two plants to drive."""

from __future__ import annotations

from benchmarks.page import Table


def measure() -> list[Table]:
    """See `study.measure`."""
    from benchmarks.car_park import study

    return study.measure()
