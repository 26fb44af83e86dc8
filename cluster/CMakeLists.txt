# The MPI front end and the Slurm scripts.
