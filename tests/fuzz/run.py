"""Fuzzes each reader, one on each core. Usage: run.py BUILD_FOLDER [libFuzzer flags, such as -max_total_time=600]"""

import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

TESTS = Path(__file__).parents[1]
sys.path.insert(0, str(TESTS / "program"))

import numpy as np  # noqa: E402
import scenes  # noqa: E402
import shapes  # noqa: E402


def seeds():
    files = shapes.prism_in_every_format()
    files["textured.obj"] = shapes.TEXTURED_OBJ.encode()
    files["small.model"] = (TESTS / "fixtures/format_1.vbc").read_bytes()
    files["nodes.model"] = (TESTS / "fixtures/format_2.vbc").read_bytes()
    files["reweighed.model"] = (TESTS / "fixtures/format_3.vbc").read_bytes()
    frames = np.linspace(0, 1, 2 * 4 * 3).reshape(2, 4, 3)
    files |= {f"some.{kind}_cache": shapes.cache(frames, kind) for kind in ("npy", "pc2", "mdd")}
    files["small.binding"] = (TESTS / "fixtures/binding_1.vbb").read_bytes()
    for name in ("binding_2", "binding_2_compact"):
        files[f"{name}.binding"] = files[f"{name}.playable"] = (TESTS / f"fixtures/{name}.vbb").read_bytes()
    files["learned.model"] = (TESTS / "fixtures/format_3_character.vbc").read_bytes()
    for name in ("rig_1_learned", "rig_1_baked"):
        files[f"{name}.binding"] = whole = (TESTS / f"fixtures/{name}.vbb").read_bytes()
        files[f"{name}.rig"] = whole[whole.index(b"VBCR") :]
    files["local.binding"] = (TESTS / "fixtures/binding_1_local.vbb").read_bytes()
    files["some.settings"] = b'{"network": {"width": 32, "activation": "exp", "tensor_cores": false}, "loss.step": 0.1}'
    files["some.landmarks"] = b"vertex,x,y,z\n1,0.5,0,2\n7,1,1,1\n"
    files["skinned.glb"], files["instanced.glb"] = scenes.skinned().bytes(), scenes.instanced().bytes()
    files["splats.ply"] = scenes.splats(np.linspace(-1, 1, 3 * 23).reshape(3, 23), "binary_little_endian")
    pixels = np.arange(36, dtype=np.uint8).reshape(3, 4, 3)
    files["small.png"], files["small.jpg"] = scenes.picture(pixels, "png"), scenes.picture(pixels, "jpeg")
    files["some.colours"] = b'b,"a\nnote",g,r\n1,"x",0.5,0\n'
    files |= {f"{kind}.picture": scenes.picture(pixels, kind) for kind in ("bmp", "tga", "gif", "ppm")}
    files |= {path.name: path.read_bytes() for path in (TESTS / "fuzz/found").glob("*")}  # each once was a fault
    files |= {path.name: path.read_bytes() for path in (TESTS / "fixtures/makers").glob("*") if path.suffix != ".py"}
    files["arm.pins"] = shapes.arm_table().encode()
    files["prism.pose"] = shapes.obj().encode()
    return files | scenes.TETRAHEDRON


def main():
    build = Path(sys.argv[1]).resolve()
    scratch = Path(tempfile.mkdtemp(prefix="vbc-fuzz-"))
    for name, data in seeds().items():
        folder = scratch / name.split(".")[-1].lower()
        folder.mkdir(exist_ok=True)
        (folder / name).write_bytes(data)
    cage, splats = TESTS.parent / "examples/shapes/dino_cage.obj", scratch / "ply/splats.ply"
    subprocess.run([build / "vbc", "train", cage, "--preset", "draft", "-o", scratch / "model/cage", "-q"], check=True)
    for name in ("splat/a.splat", "spz/a.spz", "ply/a.compressed.ply"):
        (scratch / name).parent.mkdir(exist_ok=True)
        subprocess.run(
            [build / "vbc", "deform", scratch / "model/cage", splats, cage, "-o", scratch / name], check=True
        )
    (scratch / "model/cage").unlink()

    def fuzz(folder):
        command = [
            build / "tests/vbc_fuzz",
            folder,
            "-seed=1",
            "-timeout=60",
            "-rss_limit_mb=2048",
            "-max_len=12000",
            *sys.argv[2:],
        ]
        with folder.with_suffix(".log").open("w") as log:
            environment = os.environ | {"VBC_FUZZ_FORMAT": folder.name, "OMP_NUM_THREADS": "1"}
            status = subprocess.run(command, env=environment, cwd=scratch, stderr=log).returncode
        lines = folder.with_suffix(".log").read_text(errors="replace").splitlines()
        print(f"{folder.name}:", "\n".join(lines[-60:]) if status else lines[-1], flush=True)
        return status

    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as cores:
        failed = any(list(cores.map(fuzz, sorted(scratch.iterdir()))))
    if failed:
        sys.exit(f"The inputs and logs are in {scratch}")
    shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
