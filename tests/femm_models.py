"""Small FEMM models, written as FEMM writes them."""

from itertools import pairwise

STEEL_ROWS = [(0, 0), (0.6, 200), (1.2, 600), (1.6, 3000), (1.9, 20000), (2.2, 1e5), (2.46, 3e5)]


class Model:
    """Properties are numbered from 1 in the order in which they are added, as in FEMM."""

    def __init__(self, **settings):
        self.settings = {
            "Format": 4.0,
            "Frequency": 0,
            "LengthUnits": "millimeters",
            "ProblemType": "planar",
            **settings,
        }
        self.groups = {"Point": [], "Bdry": [], "Block": [], "Circuit": []}
        self.points, self.marks = [], {}
        self.segments, self.arcs, self.holes, self.labels = [], [], [], []

    def add(self, group, name, **entries):
        self.groups[group].append({f"{group}Name": f'"{name}"', **entries})
        return len(self.groups[group])

    def point(self, place):
        if tuple(place) not in self.points:
            self.points.append(tuple(place))
        return self.points.index(tuple(place))

    def line(self, start, end, boundary=0):
        self.segments.append((self.point(start), self.point(end), -1, boundary, 0, 0))

    def box(self, x0, y0, x1, y1, boundaries=(0, 0, 0, 0)):
        corners = [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
        for k, boundary in enumerate(boundaries):
            self.line(corners[k], corners[(k + 1) % 4], boundary)

    def arc(self, start, end, degrees, boundary=0):
        self.arcs.append((self.point(start), self.point(end), degrees, 1, boundary, 0, 0))

    def circle(self, x, y, radius, boundary=0):
        self.arc((x + radius, y), (x - radius, y), 180, boundary)
        self.arc((x - radius, y), (x + radius, y), 180, boundary)

    def label(self, x, y, block, circuit=0, turns=1, flags=0):
        self.labels.append((x, y, block, -1, circuit, 0, 0, turns, flags))

    def text(self):
        lines = [f"[{key}] = {value}" for key, value in self.settings.items()]
        for group, records in self.groups.items():
            lines.append(f"[{group}Props] = {len(records)}")
            for record in records:
                lines.append(f"  <Begin{group}>")
                for key, value in record.items():
                    lines += (
                        _listed(f"<{key}>", value) if key == "BHPoints" else [f"<{key}> = {value}"]
                    )
                lines.append(f"  <End{group}>")
        points = [(*place, self.marks.get(place, 0), 0) for place in self.points]
        lines += _listed("[NumPoints]", points) + _listed("[NumSegments]", self.segments)
        lines += _listed("[NumArcSegments]", self.arcs) + _listed("[NumHoles]", self.holes)
        return "\r\n".join([*lines, *_listed("[NumBlockLabels]", self.labels), ""])

    def save(self, folder, name="model.fem"):
        (folder / name).write_bytes(self.text().encode())
        return folder / name


def _listed(key, rows):
    return [f"{key} = {len(rows)}", *("\t".join(map(str, row)) for row in rows)]


def dipole(iron=None, boundary=None, shift=0, **settings):
    """A quarter of an H dipole with 4000 A; its median plane has no boundary property."""
    model = Model(**settings)
    wall = model.add("Bdry", "wall", **(boundary or {"BdryType": 0}))
    air = model.add("Block", "Air")
    steel = model.add("Block", "Iron", **(iron or {"Mu_x": 2000, "Mu_y": 2000}))
    copper = model.add("Block", "Copper", Sigma=58)
    circuit = model.add("Circuit", "main", TotalAmps_re=-100, CircuitType=1)
    model.box(shift, 0, shift + 200, 150, (0, wall, wall, wall))
    yoke = [(0, 10), (40, 10), (40, 50), (80, 50), (80, 0), (130, 0), (130, 100), (0, 100)]
    for (x0, y0), (x1, y1) in pairwise(yoke):
        model.line((shift + x0, y0), (shift + x1, y1))
    model.box(shift + 45, 15, shift + 75, 45)
    for x, y, block in ((20, 5, air), (150, 120, air), (100, 70, steel)):
        model.label(shift + x, y, block)
    model.label(shift + 60, 30, copper, circuit, 40)
    return model
