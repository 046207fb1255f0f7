#!/bin/bash
# Runs a particlecell command. Near the time limit it writes a checkpoint and queues itself again, with --resume.
#
#   sbatch --time=4:00:00 --ntasks=8 requeue.sbatch .venv/bin/particlecell run cell.toml -o results/cell
#
# Options on sbatch's command line win over these.
#SBATCH --job-name=particlecell
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

most_restarts=${PARTICLECELL_RESTARTS:-100}
restarts=${SLURM_RESTART_COUNT:-0}

if (($# == 0)); then
    echo "usage: sbatch [OPTIONS] requeue.sbatch particlecell run CASE -o DIR ..." >&2
    exit 2
fi

command=()
if ((${SLURM_NTASKS:-1} > 1)); then
    read -ra command <<<"${PARTICLECELL_LAUNCHER:-mpiexec}"
    command+=(-n "$SLURM_NTASKS")
    export OMPI_MCA_odls_base_sigkill_timeout=25 # after SIGTERM, Open MPI would give the ranks one second
fi
for argument in "$@"; do
    if ((restarts == 0)) || [[ $argument != --overwrite ]]; then
        command+=("$argument")
    fi
done
if ((restarts > 0)); then
    command+=(--resume)
fi

signalled='' at_limit=''
trap 'signalled=yes at_limit=yes; kill -USR1 "$child"' USR1
trap 'signalled=yes at_limit=; kill -USR1 "$child"' TERM # scancel: stop in good order, and stay stopped
"${command[@]}" &
child=$!

wait "$child"
status=$?
while [[ $signalled ]]; do # a signal ends the wait, and the command is still writing
    signalled=''
    wait "$child"
    status=$?
done

if ((status == 75)) && [[ $at_limit ]]; then
    if ((restarts < most_restarts)); then
        # An array's last task has the array's own number, which would requeue all of its tasks.
        task=${SLURM_ARRAY_JOB_ID:+${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID}
        scontrol requeue "${task:-$SLURM_JOB_ID}"
    else
        echo "Not queued again after $restarts restarts. Submit it with --resume to go on." >&2
    fi
fi
exit "$status"
