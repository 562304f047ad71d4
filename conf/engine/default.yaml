# None of these changes a result.
batch_size: null  # replications a worker advances at once; null chooses from the device
workers: null  # threads; null chooses from the cores or GPUs
shards: 1  # with a Hydra launcher, the number of jobs that share one study's replications
compile_cache: true  # keep compiled kernels in the user's cache folder
