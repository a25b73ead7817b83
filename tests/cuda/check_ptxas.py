"""Compiles the kernels for each architecture, and checks ptxas's report and the PTX. Usage: check_ptxas.py NVCC"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[2]
KERNEL_COUNT = sum(len(re.findall(r"__global__ void", path.read_text())) for path in ROOT.glob("kernels/**/*.cuh"))
REGISTERS_PER_BLOCK = 65536
THREADS_PER_BLOCK = 256


def check(nvcc, architecture, folder):
    ptx = folder / "kernels.ptx"
    arch = f"-arch=sm_{architecture}"
    includes = [f"-I{ROOT / 'kernels'}", f"-I{ROOT / 'include'}"]
    source = ROOT / "kernels/cuda/cuda_backend.cu"
    subprocess.run(
        [nvcc, "-std=c++20", "--expt-relaxed-constexpr", "-O3", arch, *includes, "-ptx", source, "-o", ptx], check=True
    )
    assemble = [nvcc, arch, "-cubin", "-Xptxas=-v", ptx, "-o", folder / "kernels.cubin"]
    reports = subprocess.run(assemble, check=True, capture_output=True, text=True).stderr.split("Compiling entry")[1:]
    assert len(reports) == KERNEL_COUNT + 2, "each MLP kernel has two precisions"
    for report in reports:
        name = re.search(r"\d+([a-z_]+_kernel)", report)[1] + ("<half>" if "TensorCores" in report else "")
        registers = int(re.search(r"Used (\d+) registers", report)[1])
        print(f"sm_{architecture} {name}: {registers} registers, no spills")
        assert " 0 bytes spill stores, 0 bytes spill loads" in report, report
        assert registers * THREADS_PER_BLOCK <= REGISTERS_PER_BLOCK, report
        # All shared memory is dynamic, and the emulation's tests check its size against each limit.
        assert not re.search(r"[1-9]\d* bytes smem", report), report

    for body in ptx.read_text().split(".entry ")[1:]:
        name = body.split("(")[0]
        multiplies = re.search(r"wmma\.mma\.sync\.aligned\.\w+\.\w+\.m16n16k16\.f32\.f32", body) is not None
        assert multiplies == ("TensorCores" in name), name


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for target in (75, 86, 90):  # the build itself warns of spills on the others
            check(sys.argv[1], target, Path(scratch))
