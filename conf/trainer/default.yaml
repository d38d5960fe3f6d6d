accelerator: auto  # CUDA where it works, or else the CPU; or cpu, cuda, mps
devices: 1  # GPUs for folds and sweep jobs, which take the least busy: a count, indices such as [0,2], or auto for all
precision: 32  # the precision of adam's steps in the head; or bf16-mixed, 16-mixed. Features and the stored model stay float32
optimizer: adam  # or lm (Levenberg–Marquardt), or gd (momentum and an adaptive rate)
loss: model  # the model's own, mostly cross-entropy; or squared, the error of the probabilities, which lm always takes
lr: 0.05  # the first learning rate of adam and gd
lr_decay: 1.0  # for adam: the rate's factor from one epoch of tuning to the next
momentum: 0.9  # the momentum of gd
weight_decay: 0.0  # penalty on the squares of all the head's parameters
batch_size: 256  # windows in a step of adam; raised where an epoch would take over 16 steps
min_epochs: 0  # epochs of tuning before early stopping may choose one
max_epochs: 30  # the most epochs of tuning, once the model has stopped growing
patience: 5  # epochs of tuning without a lower validation loss, before training stops
validation_share: 0.2  # the share of the training groups that validate; 0 turns early stopping off
refit: true  # fit the whole training fold again, for the number of epochs that validated best
tune_filters: false  # with features.learnable: go on tuning the learned filters by the model's own loss; slow
balanced: true  # weigh the classes equally
max_windows: auto  # a fit learns from a sample of this many, by class and subject; auto suits the memory, null is all
checkpoint_every_s: 5  # the least time between two checkpoints, in seconds
