"""Take a run from its overrides to its folder of results.

A run passes through the modules in this order:

1. `dispatch` reads the overrides into one job or several, and starts loading the kernels.
2. `execute` chooses the folder, and hands the work to `single` or to `sweep`.
3. `single` has the engine simulate one job, and has the job's study draw its conclusions. `sweep`
   calls `single` for each of several jobs, and `merge` joins their tables.
4. `publish` completes the report and makes the files, and `folder` puts them in place.
5. The caller gets a `result.Result`.

On a cluster, `launcher` sends parts of step 3 to other processes. `console` prints throughout.
"""
