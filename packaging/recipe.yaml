# The conda package, for rattler-build. scripts/package builds the wheel that it starts from.
package:
  name: mvdb
  version: ${{ env.get("MVDB_VERSION") }}

build:
  string: py${{ env.get("MVDB_PYTHON") | replace(".", "") }}_0
  dynamic_linking:
    binary_relocation: false
  script:
    - checkout=$RECIPE_DIR/..
    - $PYTHON -m pip install --no-deps --no-index $checkout/build/conda-wheel/*.whl
    - cmake -S $checkout/parquet -B part -G Ninja -DCMAKE_BUILD_TYPE=Release
      -DCMAKE_PREFIX_PATH=$PREFIX -DCMAKE_INSTALL_RPATH='$ORIGIN/../../../../..'
    - cmake --build part
    - cmake --install part --prefix $SP_DIR/mvdb
    # The command must load conda's copy of each library that it shares with Apache's.
    - xargs -I{} ln -sr $PREFIX/lib/{} $SP_DIR/mvdb/lib/mvdb < $checkout/parquet/shared-libraries
    - ln -sfr $SP_DIR/mvdb/bin/mvdb $PREFIX/bin/mvdb

requirements:
  host:
    - python ${{ env.get("MVDB_PYTHON") }}.*
    - pip
    - libparquet
    - libarrow
    - pyarrow-core
  run:
    - python
    - pyarrow-core
    - libstdcxx
    - libzlib
    - lz4-c
    - openssl
    - zstd
    - __glibc >=${{ env.get("MVDB_GLIBC") }}

about:
  summary: A probabilistic database with exact answers under MarkoViews
