# shellcheck shell=bash
# Your site's settings. Source this file before sbatch; each job sources it again on its first node.

# The modules that gravinf was built with:
# module load gcc openmpi petsc hdf5

# sbatch reads these from the environment:
# export SBATCH_ACCOUNT=myproject SBATCH_PARTITION=compute SBATCH_QOS=normal

# Slurm runs a copy of each script from its spool, so a job finds this folder by name.
GRAVINF_SLURM=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
export GRAVINF_SLURM
export GRAVINF=${GRAVINF:-$GRAVINF_SLURM/../../target/release/gravinf}

# One rank is one core: a threaded BLAS would only compete with the other ranks.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# What starts the ranks; `-n RANKS` follows it. `srun --mpi=list` shows the choices: pmix suits Open MPI, and pmi2
# MPICH and Intel MPI. Without --kill-on-bad-exit, the other ranks may wait for a dead one until the time limit.
export GRAVINF_LAUNCHER=${GRAVINF_LAUNCHER:-srun --mpi=pmix --kill-on-bad-exit=1}
