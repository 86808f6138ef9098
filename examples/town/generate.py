"""Makes the synthetic town in this folder. Nothing in it describes a real place."""

import csv
import datetime
from itertools import product
from pathlib import Path

import numpy as np
import shapely

FOLDER = Path(__file__).parent
COLUMNS, ROWS, BLOCK = 26, 16, 105.0
# Breaks per km and year at the age of 50, and how fast they grow with age.
CURVES = {"CI": (0.42, 1.3), "AC": (0.3, 1.8), "DI": (0.12, 1.5), "PVC": (0.04, 1.0)}


def write(name: str, header: str, rows: list[tuple[object, ...]]) -> None:
    with (FOLDER / name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(), *rows])


def district(i: int, j: int) -> str:
    """Its borders run between blocks of streets, each of which is two corners long."""
    if 8 <= i < 16 and 4 <= j < 12:
        return "Centre"
    return "West" if i < 8 else "East" if i >= 16 else "South" if j < 4 else "North"


def main() -> None:
    rng = np.random.default_rng(2016)
    grid = np.indices((COLUMNS, ROWS)).transpose(1, 2, 0).astype(float)
    corners = BLOCK * (grid + 0.9 * np.sin(grid[..., ::-1] / 4) + rng.normal(0, 0.09, grid.shape))
    mains: list[tuple[object, ...]] = []
    breaks: list[tuple[object, ...]] = []
    streets: dict[str, float] = {}
    for i, j, east in product(range(COLUMNS), range(ROWS), (True, False)):
        k, m = (i + 1, j) if east else (i, j + 1)
        out = np.hypot((i - 11) / 14, (j - 7.5) / 8.5)  # the town grew from its centre
        if k == COLUMNS or m == ROWS or out > 1 or rng.random() < 0.1:
            continue
        street = f"Street {j + 1} block {i // 2 + 1}" if east else f"Avenue {i + 1} block {j // 2 + 1}"
        year = int(np.clip(1925 + 88 * out**1.3 + streets.setdefault(street, rng.normal(0, 7)), 1915, 2020))
        material = "CI" if year < 1958 else "AC" if year < 1972 else "DI" if year < 1990 else "PVC"
        (x0, y0), (x1, y1) = corners[i, j], corners[k, m]
        name, length = f"{len(mains) + 1:04}", np.hypot(x1 - x0, y1 - y0)
        diameter = 300 if (j if east else i) % 5 == 2 else rng.choice([100, 150, 150, 200])
        shape = f"LINESTRING ({x0:.0f} {y0:.0f}, {x1:.0f} {y1:.0f})"
        laid = year if rng.random() > 0.01 else ""
        mains.append((name, laid, f"{length:.1f}", material, diameter, street, district(i, j), shape))
        (rate, growth), frailty = CURVES[material], rng.gamma(1.2, 1 / 1.2)
        for when in range(max(year + 1, 2004), 2026):
            for _ in range(
                rng.poisson(frailty * length / 1000 * rate * ((when - year + 0.5) / 50) ** growth)
            ):
                breaks.append((datetime.date(when, 1, 1) + datetime.timedelta(int(rng.integers(365))), name))
    paving = [
        (year, street, 0.3, max(year - 2, 2027))
        for year in range(2027, 2042)
        for street in rng.choice(list(streets), 12, replace=False)
    ]
    write("mains.csv", "pipe_id installed length_m material diameter street district wkt", mains)
    write("breaks.csv", "date pipe_id", sorted(breaks))
    write("road-works.csv", "year location discount announced", paving)
    supply(mains)


def supply(mains: list[tuple[object, ...]]) -> None:
    """Valves near some ends of the mains, houses beside them, and a tank at the top of the town."""
    rng, valves, customers = np.random.default_rng(2017), [], []
    lines = [shapely.LineString(shapely.from_wkt(str(main[-1]))) for main in mains]
    for main, line in zip(mains, lines, strict=True):
        for along in (3.0, line.length - 3.0):
            if rng.random() < 0.45:
                valves.append(
                    (f"V{len(valves) + 1}", "closed" if rng.random() < 0.02 else "open", *place(line, along))
                )
        if units := rng.poisson(rng.gamma(2.0, 12 if main[-2] == "Centre" else 4)):
            customers.append((main[0], units, *place(line.offset_curve(9.0), line.length / 2)))
    write("valves.csv", "valve_id position x y", valves)
    write("customers.csv", "pipe_id units x y", customers)
    top = max((line for line in lines if abs(line.centroid.x - 1200) < 200), key=lambda line: line.centroid.y)
    write("sources.csv", "name x y", [("Tank", *place(top, top.length / 2))])


def place(line: shapely.LineString, along: float) -> tuple[str, str]:
    point = line.interpolate(along)
    return f"{point.x:.2f}", f"{point.y:.2f}"


if __name__ == "__main__":
    main()
