# %% [markdown]
# # A cluster job
#
# A cluster sets two problems. A long run must outlast the queue's time limit, and a study needs many runs at once. In
# this tutorial you rehearse both on your own machine, with a small cell, and then see the Slurm commands that do the
# same at full size. It needs no cluster, and takes about a minute.
#
# `python demos/cluster.py` runs this tutorial, and writes into `results/cluster`.

# %%
import signal
import time

import matplotlib.pyplot as plt
import pandas as pd
import tutorial

import particlecell as pc

folder = tutorial.start("cluster")

# %% [markdown]
# ## Put the case in a file
#
# We take the invented cell of [the second tutorial](../docs/tutorials/your-cell.md), and ask how cold it may be before
# a fast charge plates lithium. Plating becomes possible where the graphite's potential falls below that of lithium
# metal, so we watch the plating margin:
#
# $$
# \text{margin} = \min_\text{graphite's surface} (\phi_s - \phi_e)
# $$

# %%
case = pc.Case().with_values(
    {
        "bpx": tutorial.example("example_bpx.json"),
        "cell.initial_state_of_charge": 0.1,
        "protocol.steps": ["Charge at 1.5C until 4.2 V", "Hold at 4.2 V until C/4"],
        "physics.thermal": False,  # so the cell stays at its initial temperature
        "physics.mechanics": False,
    }
)

# %% [markdown]
# A batch job runs a command, so it needs the case as a file. The saved file spells out every value, and no longer needs
# the BPX file. `particlecell check` estimates the memory to ask for.

# %%
case.save(folder / "cell.toml")
print(tutorial.command("check", folder / "cell.toml", "-o", folder / "check" / "mesh.png").splitlines()[0])

# %% [markdown]
# ## Pause a run, and resume it
#
# Shortly before a job's time is up, Slurm can send it the signal SIGUSR1. particlecell then writes a checkpoint and
# exits. We play Slurm's part: we start `particlecell run`, and send that signal once it has written 35 rows.

# %%
run = ["run", folder / "cell.toml", "-o", folder / "paused"]
series = folder / "paused" / "timeseries.csv"

job = tutorial.launch(*run)
while job.poll() is None and not (series.exists() and len(series.read_text().splitlines()) > 35):
    time.sleep(0.01)
job.send_signal(signal.SIGUSR1)
_, log = job.communicate()
print(f"Exit code {job.returncode}: {log.splitlines()[-1]}")
first_part = pd.read_csv(series)

# %% [markdown]
# The exit code 75 means "paused, and can go on". The rows so far are already on disk, so you can plot a job while it
# runs or waits. To go on, repeat the command with `--resume`. You may give it another number of MPI ranks.

# %% The voltage and current of the charge, with the rows before the pause and after it in two colours
tutorial.command(*run, "--resume")
resumed = pd.read_csv(series)

figure, panels = plt.subplots(1, 2, figsize=(10, 3.2), layout="constrained")
for axes, column in zip(panels, ["Voltage [V]", "Current [A]"], strict=True):
    for rows, label in [(first_part, "before the pause"), (resumed[len(first_part) :], "after --resume")]:
        axes.plot(rows["Time [s]"] / 60, rows[column], ".-", label=label)
    axes.set(xlabel="Time [min]", ylabel=column)
panels[0].legend()
figure.savefig(folder / "resumed.png")

unbroken = pc.simulate(case)
gap = abs(resumed["Voltage [V]"] - unbroken["Voltage [V]"]).max()
print(f"The largest difference from an unbroken run is {gap:.1g} V.")

# %% [markdown]
# Each dot is a time step. The steps are short where the current has just changed, and grow as the cell settles. They do
# not shrink again at the pause, because the checkpoint holds the time stepper's history as well as the fields.
#
# On a cluster, the script `requeue.sbatch` does all of this for you. It passes Slurm's signal on, and queues the job
# again with `--resume` until the run has ended:
#
# ```sh
# sbatch --time=4:00:00 --ntasks=8 particlecell/requeue.sbatch \
#     .venv/bin/particlecell run cell.toml -o results/cell
# ```
#
# ## Sweep over a grid
#
# A small cell gains little from more ranks, so give each core a run of its own. A sweep runs every combination of the
# values that you list. We ask whether smaller graphite particles would let the cell charge in the cold.

# %%
grid = {"cell.initial_temperature": [278.15, 298.15, 318.15], "negative.particle_radius": [4e-6, 6e-6]}

# %% [markdown]
# Each combination runs in its own process and folder. One that fails does not stop the others, so always read `Status`.

# %% The lowest plating margin and the time to charge, against temperature, for two sizes of particle
table = pd.DataFrame(pc.sweep(case, grid, folder / "sweep"))
print(table[[*grid, "Status", "Minimum plating margin [V]"]].to_string(index=False))

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.4), layout="constrained")
for radius, rows in table.groupby("negative.particle_radius"):
    celsius = rows["cell.initial_temperature"] - 273.15
    left.plot(celsius, 1e3 * rows["Minimum plating margin [V]"], "o-", label=f"radius {1e6 * radius:g} µm")
    right.plot(celsius, rows["Duration [s]"] / 60, "o-")
left.axhline(0, color="k", linewidth=0.8)
left.set(xlabel="Temperature [°C]", ylabel="Lowest plating margin [mV]")
right.set(xlabel="Temperature [°C]", ylabel="Time to charge [min]")
left.legend()
figure.savefig(folder / "sweep.png")
print(f"Open {folder / 'sweep' / 'report.html'}")

# %% [markdown]
# Below the black line, lithium can plate. Cold slows both the reaction and diffusion, so the margin falls and the
# charge takes longer. Smaller particles have more surface to share the current, and win some of the margin back. The
# model only tells you where plating can start: it plates no lithium.
#
# With `--slurm`, the same sweep is submitted as a job array, followed by a job that gathers the table. The words after
# it are options for `sbatch`, and each run requeues itself as above:
#
# ```sh
# particlecell sweep cell.toml -o results/cold \
#     --over cell.initial_temperature=278.15,298.15,318.15 negative.particle_radius=4e-6,6e-6 \
#     --slurm time=2:00:00 partition=short ntasks=4
# ```
#
# The nodes need the environment, the results folder and the kernel cache on a shared file system. These commands were
# tried on one node of Slurm, and not across several, so start with a short job.
#
# ## What to try next
#
# - Add a temperature to the grid, and call `pc.sweep` again with the same folder. Only the new points are run.
# - End a run with `kill -9`, as a failing node would, and resume it. It goes back to its last checkpoint, which is
#   written every `output.checkpoint_interval` seconds.
# - Resume the paused run under `mpiexec -n 2`.
# - [Long runs and clusters](../docs/clusters.md) has the details, such as how to launch with `srun`.
