#!/bin/bash
#SBATCH --job-name=dgflow-scaling
#SBATCH --ntasks=192
#SBATCH --time=00:30:00

# Submit from the repository's root, with dgflow[all] installed and the cluster's own MPI loaded.
# Leave out the extra `mpich`, which would be loaded in its place.
# The kernels' cache should lie on a file system that all nodes share.
export NUMBA_CACHE_DIR="$PWD/.cache"
python meshes/borden.py borden.msh

for ranks in 1 2 4 8 16 32 64 128 192; do
    mpiexec -n "$ranks" python -m perf.scaling strong --borden borden.msh
    mpiexec -n "$ranks" python -m perf.scaling weak
    mpiexec -n "$ranks" python -m perf.scaling weak --dry
done
