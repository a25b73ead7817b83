"""Compiles the kernels, and checks ptxas's report and the PTX. Usage: check_ptxas.py NVCC ARCHITECTURE..."""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
KERNEL_COUNT = sum(len(re.findall(r"__global__ void", path.read_text())) for path in ROOT.glob("kernels/**/*.cuh"))
# With these, a multiprocessor holds 16 warps, which hide the wait for memory.
MOST_REGISTERS = 128
# The exact tests keep 64-bit integers and doubles. They get 12 and 8 warps.
LARGER = {"test_simplices_kernel": 168, "wrap_faces_kernel": 232}
SOURCES = {"cuda_backend.cu": [], "surveyor.cu": ["-fmad=false"]}


def check(nvcc, architecture, folder):
    ptx, reports, code = folder / "kernels.ptx", [], ""
    common = [nvcc, f"-arch=sm_{architecture}"]
    language = ["-std=c++20", "--expt-relaxed-constexpr", "-DNDEBUG", f"-I{ROOT / 'kernels'}", f"-I{ROOT / 'include'}"]
    for source, flags in SOURCES.items():
        subprocess.run([*common, *language, *flags, "-ptx", ROOT / "kernels/cuda" / source, "-o", ptx], check=True)
        assemble = [*common, *flags, "-cubin", "-Xptxas=-v", ptx, "-o", folder / "kernels.cubin"]
        said = subprocess.run(assemble, check=True, capture_output=True, text=True).stderr
        reports += said.split("Compiling entry")[1:]
        code += ptx.read_text()
    assert len(reports) == KERNEL_COUNT + 2, "each MLP kernel has two precisions"
    for report in reports:
        name = re.search(r"\d+([a-z_]+_kernel)", report)[1] + ("<half>" if "TensorCores" in report else "")
        registers = int(re.search(r"Used (\d+) registers", report)[1])
        print(f"sm_{architecture} {name}: {registers} registers, no spills")
        assert " 0 bytes spill stores, 0 bytes spill loads" in report, report
        assert registers <= LARGER.get(name, MOST_REGISTERS), report
        # All shared memory is dynamic, and the emulation's tests check its size against each limit.
        assert not re.search(r"[1-9]\d* bytes smem", report), report

    for body in code.split(".entry ")[1:]:
        name = body.split("(")[0]
        multiplies = re.search(r"wmma\.mma\.sync\.aligned\.\w+\.\w+\.m16n16k16\.f32\.f32", body) is not None
        assert multiplies == ("TensorCores" in name), name


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for target in sys.argv[2:]:
            check(sys.argv[1], target, Path(scratch))
