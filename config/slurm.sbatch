#!/usr/bin/env bash
# An example: sbatch slurm.sbatch IN OUT [more options]
# The coordinator runs in the batch step, and one node on each host. A requeued job continues from its checkpoint.
#SBATCH --nodes=4
#SBATCH --exclusive
#SBATCH --requeue
#SBATCH --no-kill
# Five minutes before the time limit, the coordinator is told to checkpoint and stop.
#SBATCH --signal=B:TERM@300
set -euo pipefail

# All processes get one address, since a host's name often means loopback to the host itself.
address=$({ getent ahostsv4 "$(hostname)" || true; hostname -I | tr ' ' '\n'; } | awk '$1 ~ /^[0-9.]+$/ && $1 !~ /^127\./ && !found++ { print $1 }'):4053
credentials=$HOME/tessera-credentials
[ -d "$credentials" ] || tessera credentials "$credentials"

# The checkpoints lie beside the output. A Zarr store is replaced whole, so they must not lie in out.zarr/.
checkpoints=$(sed -E 's|/+$||; s|(\.zarr)/|\1.|Ig' <<<"$2").checkpoints

# Slurm ends the nodes when the batch step exits.
srun --ntasks-per-node=1 --cpus-per-task="$SLURM_CPUS_ON_NODE" --kill-on-bad-exit=0 --no-kill \
  tessera node --join "$address" --credentials "$credentials" &

exec tessera denoise "$@" --listen "$address" --nodes "$SLURM_JOB_NUM_NODES" --credentials "$credentials" \
  --checkpoint "$checkpoints" --resume --failure-timeout 30
