# NOT YET RUN. This workflow has only been linted, so expect to mend it on its first run.
# It builds the program and a wheel on each system with that system's own compiler, and tries them there.
name: native builds (not yet run)

on: workflow_dispatch

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        python: ["3.10", "3.11", "3.12", "3.13"]
        system: [windows-2022, macos-14]
        include:
          - { system: windows-2022, triplet: x64-windows-static-md }
          - { system: macos-14, triplet: arm64-osx }
    runs-on: ${{ matrix.system }}
    defaults:
      run:
        shell: bash
    env:
      TRIPLET: ${{ matrix.triplet }}
      MACOSX_DEPLOYMENT_TARGET: "14.0"
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Get vcpkg and three.js
        run: |
          git clone --depth 1 https://github.com/microsoft/vcpkg.git ../vcpkg
          npm install --no-save --prefix ../web three@0.111.0
          if [[ $RUNNER_OS == macOS ]]; then brew install autoconf automake libtool; fi
      - name: Build the wheel, which holds the program
        run: |
          above=$(python -c "import pathlib; print(pathlib.Path.cwd().parent.as_posix())")
          pip wheel . --no-deps -w dist \
            -Ccmake.define.CMAKE_TOOLCHAIN_FILE="$above/vcpkg/scripts/buildsystems/vcpkg.cmake" \
            -Ccmake.define.VCPKG_TARGET_TRIPLET="$TRIPLET" \
            -Ccmake.define.VBC_THREE_DIR="$above/web/node_modules/three"
      - name: Try it
        run: |
          pip install dist/*.whl pytest scipy
          vbc doctor
          vbc train examples/shapes/dino_cage.obj -o modèle.vbc
          vbc deform modèle.vbc examples/shapes/dino.obj examples/shapes/dino_walk.obj -o posé.glb
          python -m pytest tests/package/test_python.py -k "not ctrl_c"
      - uses: actions/upload-artifact@v4
        with:
          name: vbc-${{ matrix.system }}-${{ matrix.python }}
          path: dist/*.whl
