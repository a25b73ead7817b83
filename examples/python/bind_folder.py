"""Cages, trains and binds every mesh in a folder, on a Dask cluster. Usage: bind_folder.py ASSETS OUT [SCHEDULER]

Without a scheduler's address, it starts a cluster on this machine. Meshes and results travel through Dask, so the
workers need vbc but no shared disk. For each NAME.obj it writes NAME.vbc, NAME.vbb and NAME_cage.obj.
"""

import sys
from pathlib import Path

import vbc
from distributed import Client, as_completed
from numpy.typing import ArrayLike


def rig(vertices: ArrayLike, faces: ArrayLike) -> tuple[vbc.Model, vbc.Binding]:
    """Dask runs a task on each core, so a task takes one thread."""
    model = vbc.train(*vbc.make_cage(vertices, faces, threads=1), threads=1)
    return model, model.bind(vertices, threads=1)


def main() -> int:
    assets, out = Path(sys.argv[1]), Path(sys.argv[2])
    out.mkdir(parents=True, exist_ok=True)
    failures = []
    with Client(sys.argv[3]) if len(sys.argv) > 3 else Client(dashboard_address=None) as client:
        names = {}
        for path in sorted(assets.glob("*.obj")):
            try:
                names[client.submit(rig, *vbc.read_mesh(path), pure=False)] = path.stem
            except vbc.Error as error:
                failures.append(str(error))
        for task in as_completed(names):
            name = names[task]
            try:
                model, binding = task.result()
            except vbc.Error as error:  # one bad asset does not stop the others
                failures.append(f"{name}: {error}")
                continue
            model.save(out / f"{name}.vbc")
            binding.save(out / f"{name}.vbb")
            vertices, facets = model.cage
            vbc.write_mesh(out / f"{name}_cage.obj", vertices, facets if facets.shape[1] == 3 else ())
            print(f"{name}: a cage of {len(vertices)} vertices")
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
