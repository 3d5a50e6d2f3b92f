"""Values that are allowed but seldom meant, most often since a unit was left out."""

from dgflow.case import Case, CaseSeries, Series
from dgflow.case.soil import dry_exponent
from dgflow.weather.fields import Field

# m/s. The heaviest minute of rain on record had 38 mm; the air asks for 2 mm in an hour at most;
# and clean gravel conducts about this.
MOST_RAIN, MOST_DEMAND, _KS = 1e-3, 3e-6, 1.0


def doubts_of(case: Case, series: CaseSeries) -> list[str]:
    def largest(one: Series) -> float:
        if isinstance(one, Field):
            return one.largest
        rows = abs(one.values[: one.times.searchsorted(case.time.end) + one.continuous])
        return 0.0 if one.spatial else float(rows[rows > 0].max(initial=abs(one.value(0.0))))

    rates = [
        ("forcing.rain", largest(series.rain), MOST_RAIN, "any storm", "mm/h"),
        (
            "forcing.potential_et",
            largest(series.potential_et),
            MOST_DEMAND,
            "any weather",
            "mm/day",
        ),
    ]
    if snowfall := series.air.get("forcing.snowfall"):
        rates.append(("forcing.snowfall", largest(snowfall), MOST_RAIN, "any storm", "mm/h"))
    rates += [
        (
            f"boundary.{index}.value",
            largest(series.boundary[index]),
            MOST_RAIN,
            "any storm",
            "mm/day",
        )
        for index, boundary in enumerate(case.boundary)
        if (boundary.on, boundary.kind) == ("top", "flux")
    ]
    found = []
    for index, soil in enumerate(case.soil):
        given = soil.ks if isinstance(soil.ks, tuple) else (soil.ks,)
        ks = max((k for k in given if isinstance(k, float)), default=0.0)
        rates.append((f"soil.{index}.ks", ks, _KS, "that of gravel", "m/day"))
        if dry_exponent(soil) < 1:
            found.append(
                f"soil.{index}.pore_connectivity is so low that the soil would drain past theta_r; "
                "its conductivity is cut just above that."
            )
    return found + [
        f"{key} reaches {rate:g} m/s, far more than {what}. A bare number is in m/s; for another "
        f'unit write such as "{rate:g} {unit}".'
        for key, rate, most, what, unit in rates
        if rate > most
    ]
