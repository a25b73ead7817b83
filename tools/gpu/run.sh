#!/usr/bin/env bash
# run.sh RESULTS [STEP...] checks and times vbc on this machine's GPU, in under nine minutes. Please send us
# RESULTS/summary.txt. The steps are doctor, tests, job, sanitizer, bench, paper and profile; the default is all.
#
# VBC_EMULATE=1 puts the emulator in the GPU's place, and leaves out what needs a real card. VBC_SHAPE names another
# shape in data/ for the main job.
set -uo pipefail
(($# >= 1)) || { echo "usage: run.sh RESULTS [STEP...]" >&2; exit 2; }
export here=$(realpath "$(dirname "$0")") results=$(realpath -m "$1") LC_ALL=C
shift
mkdir -p "$results" && scratch=$(mktemp -d) && cd "$scratch" || exit 1
trap 'rm -rf "$scratch"' EXIT

# The bundle's own C library serves only where this machine's is too old.
mkdir bin
for program in vbc vbc_emulated vbc_cuda_tests; do
  start=(env "LD_LIBRARY_PATH=$here/lib${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}")
  "${start[@]}" "$here/bin/vbc" --version >/dev/null 2>&1 || start+=("$here/glibc/loader" --library-path "$here/glibc:$here/lib:${LD_LIBRARY_PATH:-}")
  printf '#!/usr/bin/env bash\nexec %s "$@"\n' "$(printf '%q ' "${start[@]}" "$here/bin/$program")" >"bin/$program"
  chmod +x "bin/$program"
done
export PATH=$scratch/bin:$PATH:/usr/local/cuda/bin
export on_gpu=vbc suite=gpu shape=$here/data/${VBC_SHAPE:-ogre}
[[ -f $shape.obj ]] || shape=$here/data/dino
if [[ -n ${VBC_EMULATE:-} ]]; then on_gpu=vbc_emulated suite=emulation; fi

# A line that starts with "= " goes into the summary.

doctor() {
  nvidia-smi || true
  $on_gpu --version | sed 's/^/= /'
  $on_gpu doctor
  if $on_gpu --version | grep 'cuda: unavailable'; then return 1; fi
}

tests() {
  vbc_cuda_tests --gtest_filter="${VBC_TESTS:-*}/$suite" | tee tests.txt || true
  grep -E '^\[  (PASSED|FAILED|SKIPPED) +\] [0-9]+ test' tests.txt | sed 's/^/= /'
  grep -qE '^\[  PASSED  \] [1-9]' tests.txt
  if grep -E '^\[  (FAILED|SKIPPED)' tests.txt; then return 1; fi
}

# Fails if the vertices of two OBJ files are further apart than that share of their size.
compare() {
  paste <(grep '^v ' "$2") <(grep '^v ' "$3") | awk -v name="$1" -v most="$4" '
    NF % 2 || /nan|inf/ { broken = 1 }
    { for (k = 2; k <= 4; ++k) {
        off = $k - $(k + NF / 2); if (off * off > worst) worst = off * off
        if (NR == 1 || $k < low[k]) low[k] = $k; if (NR == 1 || $k > high[k]) high[k] = $k
        if (high[k] - low[k] > size) size = high[k] - low[k] } }
    END { share = NR ? sqrt(worst) / size : 1
          printf "= %s: off the CPU by %.1e of its size (at most %s)\n", name, share, most; exit broken || share > most }'
}

# On each device: train, bind and deform. Training magnifies rounding, so the GPU also binds the CPU's model.
job() {
  local failed=0
  for own in $(printf '%s\n' "${shape##*/}" dino | uniq); do
    local files=$here/data/$own
    vbc train "${files}_cage.obj" --device cpu -o cpu.vbc
    vbc deform cpu.vbc "$files.obj" "${files}_pose.obj" --device cpu -o cpu.obj
    $on_gpu train "${files}_cage.obj" --device cuda -o gpu.vbc --profile profile.json
    cat profile.json
    for model in cpu gpu; do $on_gpu deform $model.vbc "$files.obj" "${files}_pose.obj" --device cuda -o "by_$model.obj"; done
    compare "$own, bound on the GPU" cpu.obj by_cpu.obj 2e-5 || failed=1
    compare "$own, trained on it too" cpu.obj by_gpu.obj 5e-3 || failed=1
  done
  vbc pose cpu.vbc "$files.obj" --pins "${files}_pins.csv" --device cpu -o cpu.obj
  $on_gpu pose cpu.vbc "$files.obj" --pins "${files}_pins.csv" --device cuda -o gpu.obj
  compare "$own, posed by pins" cpu.obj gpu.obj 1e-2 || failed=1
  return $failed
}

# The self-check launches every kernel on a tiny problem.
sanitizer() {
  local failed=0
  for tool in memcheck racecheck initcheck synccheck; do
    timeout 30 compute-sanitizer --tool $tool --target-processes all --error-exitcode 1 vbc doctor >said.txt 2>&1 || failed=1
    cat said.txt
    echo "= $tool: $(grep SUMMARY said.txt || tail -n 1 said.txt)"
  done
  return $failed
}

bench() {
  for device in cuda cpu; do
    $on_gpu bench "$shape"{_cage,,_pose}.obj --device $device --json | tee bench.json
    echo "= the whole job on $device: $(grep -A1 '"job"' bench.json | tr -dc '0-9.e-' | sed 's/^e*//') s"
  done
}

paper() {
  for cores in false true; do
    echo "{\"network.tensor_cores\": $cores}" >settings.json
    vbc train "${shape}_cage.obj" --preset paper --steps 300 --config settings.json --device cuda --log log.csv -o paper.vbc
    awk -F, -v cores=$cores 'NR == 3 { step = $1; time = $3 }
      END { printf "= paper, tensor cores %s: %.0f steps a second, and a loss of %s\n", cores, ($1 - step) / ($3 - time), $2 }' log.csv
  done
  vbc compare paper.vbc --no-baselines --samples 30000 --margin 0.01 --save-samples points.npy
  vbc weights paper.vbc points.npy -o weights.npy
  for precision in single tf32; do
    python3 "$here/torch_baseline.py" paper.vbc points.npy weights.npy 30 cuda $precision | sed "s/^/= PyTorch, $precision: /"
  done
}

profile() {
  ncu --clock-control none --target-processes all --section SpeedOfLight --section Occupancy --print-summary per-kernel \
    vbc train "${shape}_cage.obj" --steps 2 --device cuda -o profiled.vbc
}

# The limits add up to 515 seconds. The emulator is some hundred times slower than a card.
declare -A limits=([doctor]=20 [tests]=140 [job]=45 [sanitizer]=125 [bench]=40 [paper]=85 [profile]=60)
steps=(doctor tests job sanitizer bench paper profile)
export -f compare "${steps[@]}"
if [[ -n ${VBC_EMULATE:-} ]]; then steps=(doctor tests job) limits[doctor]=200 limits[tests]=350 limits[job]=350; fi
(($# == 0)) || steps=("$@")

status=0
echo "vbc on ${VBC_EMULATE:+an emulated GPU of }$(uname -sm), with $(nproc) cores" | tee "$results/summary.txt"
for step in "${steps[@]}"; do
  [[ -v limits[$step] ]] || { echo "There is no step called $step." >&2; exit 2; }
  began=$SECONDS verdict=passed
  timeout --kill-after=2 "${limits[$step]}" bash -euo pipefail -c "$step" >"$results/$step.txt" 2>&1
  case $? in
    0) ;;
    124 | 137) verdict="FAILED, out of time" status=1 ;;
    *) verdict=FAILED status=1 ;;
  esac
  {
    echo "$step: $verdict ($((SECONDS - began)) s)"
    sed -n 's/^= /  /p' "$results/$step.txt"
    [[ $verdict == passed ]] || tail -n 3 "$results/$step.txt" | sed 's/^/  | /'
  } | tee -a "$results/summary.txt"
done
exit $status
